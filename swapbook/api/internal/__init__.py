"""What the command line and the server need beside the public API.

`import swapbook` offers none of it, so it may change in any release. Commands, pages and routes reach the store only
through `Swapbook` and this package:

    store.InternalApi    a `Swapbook` that also gives each frame as a plain table, which needs no pandas
    closing.ClosingApi   the close alone, which is quicker to import
    server.ServerApi     an `InternalApi` for each caller of the server, with `reading()` for all that a page shows
    previews             an `InternalApi` whose changes are looked at and rolled back
    operations           the models that commands, routes and forms are made from
    values               the types that those take and give
"""
