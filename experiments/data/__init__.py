"""Downloads, generation and duplication of datasets."""
