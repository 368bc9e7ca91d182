"""Every stated limit. Input past one is refused before any work is done."""

MIN_BPM = 20.0
MAX_BPM = 400.0
MAX_BARS = 100_000
MAX_SUBDIVISION = 128
MAX_PHRASE_BEATS = 1024
MAX_SEED = 2**63 - 1
MAX_LAYERS = 8
MAX_SECTIONS = 256
MAX_SECTION_BARS = 1024
MAX_BATCH = 1000  # files from one `--count`

MIN_SOURCE_SECONDS = 0.25
MAX_SOURCE_SECONDS = 20 * 60

MIN_OUTPUT_RATE_HZ = 8_000
MAX_OUTPUT_RATE_HZ = 192_000
MAX_OUTPUT_SECONDS = 24 * 3600
MAX_ARRAY_SECONDS = 2 * 3600  # a render that is returned, not written
MAX_TAIL_SECONDS = 60

MAX_SETTINGS_BYTES = 1 << 20  # presets, controller maps, corrections and scripts
MAX_EVENT_FILE_BYTES = 256 << 20  # event files
