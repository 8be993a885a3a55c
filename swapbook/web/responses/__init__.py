"""What the server sends: templates, files and failures, with remedies worded for their reader."""
