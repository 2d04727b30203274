"""The largest problem that safehop accepts. The scenario and bank readers both hold to it."""

MAX_STATES = 24
MAX_INPUTS = 16
MAX_OUTPUTS = 6
MAX_FACES = 64  # of one set
MAX_KEEP_INS = 500
MAX_BRIDGES = 4_000
MAX_KEEP_OUTS = 2_000
MAX_NODES = 500_000
MAX_NAME = 200  # characters
MAX_HORIZON = 2_048  # steps in one manoeuvre
MAX_BLIND_STEPS = 2_000  # of dead reckoning
MAX_SPARE_NODES = 65_536  # laid on board
MAX_SEARCH_CELLS = 2**23
MAX_ARRIVALS = 16  # controllers at the goal
MAX_OPTIONS = 20_000_000  # node and shape pairs
MAX_BANK_BYTES = 512 * 2**20
MAX_NUMBER = 1e30  # the size of a finite number
MAX_OPEN_ROW = 1e10  # the size of H in a row whose K, past MAX_NUMBER, stands for infinity
MAX_TRACK = 64  # points in a moving obstacle's track
MAX_MAP_CELLS = 2**26
MAX_MAP_BOXES = 200_000  # that a map's blocked cells merge into
MAX_DELAY = 64  # steps
