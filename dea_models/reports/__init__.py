"""A study's sentences, tables and figures, and the writers of HTML, Word, LaTeX and Excel."""
