"""The phase graph, which every engine adds to, and the one way to form phase sets from it."""
