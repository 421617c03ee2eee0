"""The flight core: everything that happens in one tick. It is pure, and `pilot` shows the order of its stages."""
