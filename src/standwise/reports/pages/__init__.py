"""Web pages that are one file each, and work offline.

A page is a template that extends `templates/shell.html`, filled by `shell.render`. `charts` draws
its charts, and `stands` makes the data for the map and the table that `assets` has the scripts of.
"""
