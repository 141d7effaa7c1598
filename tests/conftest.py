import os

# Tests run side by side, and start processes of their own; idle BLAS threads would spin among them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
