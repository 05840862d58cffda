"""What a plugin's commands share with the core's. Importing it is quick.

A parameter of the type ``Loader`` stands for ``--plugin``, ``--load`` and all the options of reading.
"""

from dpframe.batch.loader import Loader
from dpframe.cli.options import Files, Json, Quiet, Seed, Threads, option

__all__ = ["Files", "Json", "Loader", "Quiet", "Seed", "Threads", "option"]
