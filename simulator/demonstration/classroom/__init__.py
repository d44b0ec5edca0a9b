"""The self-running pool as a lesson in the browser.

Start with `lesson`. It and `cheats` send transactions, `chronicle` reads the chain back, and `views` turns that into
what the pages show. `server` takes the requests that `gate` lets through, and `room` starts and stops it all. `fate`
draws the deaths and the returns, and `names` says what a student may be called.
"""

from simulator.demonstration.classroom.room import Classroom, demo_web

__all__ = ["Classroom", "demo_web"]
