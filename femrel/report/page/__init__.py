"""report.html, with its template and style sheet."""
