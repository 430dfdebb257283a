"""What is asked: a network's places, values, distances and rules, and the errors about them.

Every other package builds on this one. It reads no input files and solves nothing.
"""
