from pathlib import Path

FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def test_every_picture_has_a_script_and_every_script_a_picture():
    pictures, scripts = (
        {file.stem for file in FIGURES.glob(f"[a-z]*.{ending}")} for ending in ("png", "py")
    )
    assert pictures == scripts != set()
