"""The node's parts for Nav2: as its controller, or as the server of its actions."""
