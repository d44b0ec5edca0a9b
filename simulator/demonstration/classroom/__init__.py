"""The self-running pool as a lesson in the browser.

`lesson` and `cheats` send transactions, `chronicle` reads the chain back, and `views` turns that into what the pages
show. `server` takes the requests that `gate` lets through, and `room` starts and stops it all.
"""

from simulator.demonstration.classroom.room import Classroom, demo_web

__all__ = ["Classroom", "demo_web"]
