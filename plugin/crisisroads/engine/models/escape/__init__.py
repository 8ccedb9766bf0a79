"""Getting out before roads close. The search for the routes is `graph.latest_departure`.

required_speed  how fast people must go on those routes
refuges         maximal covering of those who are caught, with room
"""
