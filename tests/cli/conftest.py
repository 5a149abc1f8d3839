from authors.sandbox import sandbox

__all__ = ["sandbox"]
