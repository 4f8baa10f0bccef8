"""Web pages that are one file each, and work offline.

A page is a template that extends `templates/shell.html`, filled by `shell.render`. `charts` and
`stands` make the data that the scripts in `assets` draw.
"""
