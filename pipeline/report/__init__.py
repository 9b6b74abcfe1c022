"""One self-contained HTML page for a cube. It knows no study by name.

Python writes the words and packs the values. Short scripts slice them and draw with plotly.js,
which is copied from plotly's package. The page's content security policy allows no request.
"""
