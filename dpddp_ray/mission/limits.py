"""How large an input may be. Each limit is far above real use, and is checked before the work that it bounds."""

MISSION_BYTES = 32 * 2**20
TABLE_BYTES = 512 * 2**20
NESTING = 20
KEYS = 1_000  # in one mapping
ALIASED_VALUES = 1_000_000  # what a file's YAML aliases expand to, in all
AGENTS = 100_000
LINKS = 5_000_000  # agents times neighbors.nearest
OBSTACLES = 100_000
POLYGON_CORNERS = 2_000
MAP_BYTES = 128 * 2**20  # of a grid or an image
MAP_CELLS, MAP_SIDE = 8192**2, 32_768
MAP_PIECES = 2_000_000  # the rectangles and outlines of a mission's maps
GEOJSON_BYTES = 64 * 2**20
MAP_CORNERS = 1_000_000  # in a GeoJSON file
PACKED_MAP_BYTES = 24 * 2**20  # a mission's maps, as it stores them; the rest of MISSION_BYTES is for its agents
STEPS = 100_000
AGENT_STEPS = 5_000_000  # agents times steps, in a mission that is to be planned
NAME_LENGTH = 500
LARGEST_NUMBER = 1e9
SMALLEST_SIZE = 1e-9
ASSIGNED_PAIRS = 25_000_000  # agents without a goal, times `goals`
WAYPOINTS = 1_000  # of one agent
TRACK_ROWS = 100_000
LATEST = 1e7  # seconds on the shared clock
