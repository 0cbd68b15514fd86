# %% [markdown]
# # Proximities from an embedding model
#
# Customers and shops name the same goods differently. An embedding model says how close two names
# are, and the rules then match through those names. Run this file, or open it as a notebook.

# %%
import zlib

import numpy
import pandas
from numpy.typing import NDArray

import sqclp

wants = pandas.DataFrame(
    {"customer": ["ann", "bo", "cy"], "item": ["leather sofas", "lamp, desk", "bicycle"]}
)
sells = pandas.DataFrame(
    {"shop": ["north", "south", "south"], "item": ["leather sofa", "desk lamp", "garden hose"]}
)

# %% [markdown]
# Any function from texts to vectors will do, such as `SentenceTransformer(...).encode`. This one
# counts pairs of letters, so that the example needs no download.


# %%
def embed(texts: list[str]) -> NDArray[numpy.float64]:
    vectors = numpy.zeros((len(texts), 512))
    for row, text in enumerate(texts):
        for start in range(len(text) - 1):
            vectors[row, zlib.crc32(text[start : start + 2].encode()) % 512] += 1
    return vectors


# %% [markdown]
# The cosine of two vectors is their proximity. Each pair is listed once, and weak ones not at all.

# %%
names = sorted({*wants["item"], *sells["item"]})
vectors = embed(names)
vectors /= numpy.linalg.norm(vectors, axis=1, keepdims=True)
cosines = numpy.triu(vectors @ vectors.T, k=1).clip(max=1).round(3)
proximities = [(names[a], names[b], cosines[a, b]) for a, b in numpy.argwhere(cosines >= 0.6)]

# %%
program = sqclp.Program(
    """
    #qdom u
    #input wants(customer, item)
    #input sells(shop, item)
    offer(Customer,Shop) <-- wants(Customer,Item), sells(Shop,Item)
    """,
    tables={"wants": wants, "sells": sells},
    proximities=proximities,
)
offers = program.ask("offer(Customer,Shop)#Certainty").to_pandas()
print(offers)

# %% [markdown]
# The proof shows which names were taken as close. As the last line of a cell, it draws itself.

# %%
print(program.explain("offer(bo,south)"))
