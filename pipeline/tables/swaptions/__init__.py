"""Quoted swaption volatilities, typed or in a file."""
