"""Prints what gpsd's Python module has made of the reports, once it has a time, a sky and a pulse."""

import json

import gps

session = gps.gps(mode=gps.WATCH_ENABLE | gps.WATCH_JSON | gps.WATCH_PPS)
while not (session.utc and session.satellites and hasattr(session, "real_sec")):
    next(session)
fix = session.fix
print(json.dumps([fix.mode, fix.latitude, session.satellites_used, gps.isotime(session.utc), session.real_sec]))
