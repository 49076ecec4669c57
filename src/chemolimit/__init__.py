"""From raw microscope stacks to the information that chemotaxing bacteria get.

The public interface is the `chemolimit` command, the files of a project folder and
`chemolimit.theory`. Every other module is internal.
"""

__version__ = "0.1.0"
