"""report.html: one offline page for a command's outcome."""
