"""The network as a picture: where its sites go, and what flows between them."""
