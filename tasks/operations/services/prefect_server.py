"""The embedded Prefect server as a program: `python -m THIS_MODULE HOST PORT [--ephemeral]`.

It is `prefect server start` with the choice of an ephemeral server, which records runs and has no UI or scheduler.
"""

import gc
import sys

if __name__ == "__main__":
    gc.set_threshold(100_000)  # nearly all that a server allocates as it starts is kept
    from ...imports import lasting

    with lasting():
        import uvicorn
        from prefect.server.api.server import create_app

        application = create_app(ephemeral="--ephemeral" in sys.argv)
    uvicorn.run(application, host=sys.argv[1], port=int(sys.argv[2]), access_log=False)
