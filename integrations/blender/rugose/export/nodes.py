"""Follows the links of a shader's nodes backwards."""

from typing import Any


def feeding(socket: Any) -> Any:
    """The node that feeds an input, past any reroutes; None if it has its own value."""
    links = [link for link in socket.links if not link.is_muted]
    if not links:
        return None
    node = links[0].from_node
    return feeding(node.inputs[0]) if node.type == "REROUTE" else node


def feeding_output(owner: Any, name: str) -> Any:
    """The same for an input of the output node that Cycles uses. `owner` is a material or a world."""
    output = owner.node_tree.get_output_node("CYCLES") if owner.node_tree else None
    return feeding(output.inputs[name]) if output else None


def upstream(socket: Any) -> set[Any]:
    """All the nodes that an input depends on, and those inside any groups among them."""
    found: set[Any] = set()
    waiting = [socket]
    while waiting:
        node = feeding(waiting.pop())
        if node and node not in found:
            found.add(node)
            waiting.extend(node.inputs)
            for inner in node.node_tree.nodes if node.type == "GROUP" and node.node_tree else ():
                if inner.type == "GROUP_OUTPUT":
                    waiting.extend(inner.inputs)
    return found
