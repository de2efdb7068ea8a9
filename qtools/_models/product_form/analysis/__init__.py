"""The means and the distributions of a product-form model."""
