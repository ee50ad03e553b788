"""Generated topologies in one call."""

from sim.generate.recipe import make_recipe


def build(shape, seed=0, **settings):
    return make_recipe(shape, **settings).build(seed)
