"""Builds the book from the committed notebooks and manual. No notebook is run.

`sources` lays out a tree for Sphinx that mirrors the repository, so that relative links mean in the
book what they mean in JupyterLab. It adds the pages that `exhibits`, `findings` and `api` write.
"""
