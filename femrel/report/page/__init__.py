"""report.html, with its template, style sheet and scripts."""
