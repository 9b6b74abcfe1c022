"""What a product would have earned along the rates that really followed."""
