"""The web desk and the HTTP API. They need the `web` extra, hold no business rule, and use only `swapbook.api`.

Each of these imports only those below it:

    server, app, guard   listening, the application, and what every request passes first
    pages, api           the routes for people, and for programs
    requests             who is calling, and what they sent
    state                what a running server keeps in memory
    background           work that outlasts a request: closes, and slow reports
    responses            templates, files, failures, and the wording of remedies
"""
