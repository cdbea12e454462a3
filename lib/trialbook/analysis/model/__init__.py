"""The one path from a sample to an estimate. Every question goes this way, and it knows none of them."""
