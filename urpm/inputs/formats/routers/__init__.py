"""The saved JSON replies of routers: services that give the travel times between many points.

`replies` reads a file into a table of pairs. `layouts` recognises which router sent it, and reads
all but Google's, which `google` reads. `grids` holds the form that they all produce.
"""
