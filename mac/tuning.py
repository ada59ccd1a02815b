"""Every number in the MAC that was chosen, not derived, with its unit and its reason.

Sizes of fields are in `mac.protocol`, and the frame's are in `mac.config` and `mac.frame`: those
are formats. After changing a number here, run the campaign (`make soak`).
"""

# A path ------------------------------------------------------------------------------------------

FADING_DB = (1.0, 1.9, 3.0, 4.7)
"""The deviations of fading that a path may have, besides none. The last is Rayleigh's."""
FADE_RATES_PER_S = (4.0, 9.0, 25.0, 80.0, 400.0)
"""How fast those fades may decay: about nine times Doppler shifts of 0.5 to 40 Hz."""
DRIFTS_DB_PER_S = (0.0, 0.6, 3.0)
"""The slopes that its level may have: fixed, walking, and walking close by."""
DRIFT_PRIORS = {"still": (0.6, 0.2, 0.2), "fading": (0.88, 0.1, 0.02)}
"""To take a slow fade for a drift costs energy, while a drift that is seen late is made up."""
DRIFT_S = 6.0
"""For which a slope lasts: about the time that a walker takes to double a distance."""
WANDER_DB2_PER_S = 0.004
"""Even a fixed level moves, as radios warm up."""
HABIT_S = 300.0
"""After about this long a path may have begun or ceased to fade or to drift."""
UNEXPLAINED_FADE = 0.07
"""The part of a fade's deviation that no smooth model predicts: in dB its nulls are cusps."""
SURPRISE_CHANCE, SURPRISE_DB = 1e-4, 12.0
"""Of a step in the level, as when a door shuts, and equally of one burst that a pulse hit."""
STRAY_DATA_LOSS, STRAY_CONTROL_LOSS = 0.02, 0.1
"""That a burst is lost for a reason other than its path. A control burst may not have been sent."""
TELLING_MISSES = 3
"""In a row. More mean that the sender is gone, and say nothing of the path."""
DATA_ERROR_DB, CONTROL_ERROR_DB = 0.3, 0.6
"""Of an SINR that is measured on a data burst, and on a short one."""
SATURATED_DB = 20.0
"""Above this SINR a radio's own distortion shows, so a measurement is only a bound."""
STEADY_DB = 0.5
"""A path that is known this well is worth a block that decodes at the first try."""

# A link's rate and power -------------------------------------------------------------------------

CATCH_UP_SLOTS, CATCH_UP_TURNS = 80, 5
"""The least time in which a deficit is made up, so that waiting for a turn moves no power."""
CATCH_UP_SWINGS = 30.0
"""More time while a link is ahead, over its deficit's variance a slot: chasing costs."""
LEAD_TURNS, LEAD_SIGMAS = 2.5, 1.5
"""A link keeps ahead, as it may end between turns, or in a fade: by so many of each."""
DOUBT_SLOTS = 20
"""For about this long an error in a path's level lasts, and adds to the deficit."""
MOST_EXTRA_RATE = 1.0
"""Bits per channel use above or below the demand, in a link's turns. Each doubles its power."""
MOST_DEFICIT_FRAMES = 40
"""More is forgiven, so that a long outage is not followed by a long rush."""
ADMISSION_FRAMES = 3
"""The most that a link is owed for waiting to be admitted."""
MOST_UNPLANNED_DB = 6.0
"""Of interference, that a link makes up for: links that try to drown each other gain nothing."""
NEW_BLOCK_CHANCES, PARITY_CHANCES = (0.1, 0.4), (0.3, 0.65)
"""That a burst brings more than was planned for, at leisure and in haste. A surplus is lost, while
a shortfall costs only time."""
HASTE_SLOTS = 30
"""A link that is this far behind is in full haste. It is 3% of a usual run."""
FIRST_TRY_LOSS, TABLE_STEP_DB, TABLE_ERRORS_DB = 0.015, 0.1, (-1.0, 0.15, 8.0)
"""On a steady path, the modem's table is corrected by such steps until so many first tries fail.
The correction's least, first and greatest values follow."""
EFFICIENCY_BURSTS, EFFICIENCIES = 100, (0.6, 1.05)
"""Over which a link learns what HARQ wastes. Beyond these bounds, power is not the remedy."""
PARITY_SPARE, PARITY_SPARE_USES = 1.04, 128
"""A factor and a sum on the parity that is asked for: to fall just short costs another round."""
LEAST_BLOCK_USES = 256
"""A shorter block is mostly its CRC and its loss to being short."""
FULL_LOAD = 0.9
"""A burst that is less full than this is sent more slowly."""
BLOCK_LIFE_FRAMES = 24
"""After this a block's bytes go back to the queue, and its receiver forgets it."""
SILENT_FRAMES = 3
"""Without a report, after which a link asks its other end how it is heard."""
USUAL_BURSTS = 32
"""Over which a link learns its usual SNR, interference, and backlog of undecoded blocks."""

# Plans -------------------------------------------------------------------------------------------

NEW_CHANNEL_DB = 1.5
"""A gain that has moved by less than this, and twice its doubt, costs its plan almost nothing."""
REPLAN_FRAMES = 6
"""At least, between a link's requests for a new plan, and between plans that only meet those."""
STALE_PLAN_LOSS = 0.005
"""Of a link's energy, for each squared dB by which its gain has left its plan."""
LONGEST_WAIT_SLOTS = 40
"""Between a link's turns, on average. With rarer ones it cannot follow its path, or keep ahead."""
HEADROOM_RATE_PER_DB = 0.3
"""Bits per channel use that a plan leaves below the modem's top rate, for each dB of swing."""
MOST_SPARE_SHARE = 0.15
"""Of all slots, for those two purposes. The other links pay for it in power."""
HARMLESS_SNR_DB = -12.0
"""An interferer below this costs under 0.3 dB, and is not worth a report."""

# Control -----------------------------------------------------------------------------------------

CONTROL_MARGIN_DB = 2.0
"""Above the modem's table, for all control traffic."""
MARGIN_SIGMAS, MOST_MARGIN_DB = 0.9, 10.0
"""More, over a path's spread. In Rayleigh fading about one burst in nine is then lost."""
SPARE_CONTROL_SHARE = 0.01
"""Of the data's energy, which near stations may spend on margins that they do not seem to need."""
GUESS_DB = 3.0
"""More, until a neighbour has said what it needs: its noise may differ."""
RETELL_DB = 1.5
"""A need that has risen by this, or fallen by twice as much, is told again."""
RAMP_DB = 4.0
"""For each try that goes unanswered."""
MOST_RAMP_DB, MOST_ASYMMETRY_DB = 16.0, 40.0
"""Toward a station that may be dead, and toward one that is known to be there."""
PROBE_FALSE_ALARM, SOUNDING_FALSE_ALARM, PROBE_MISS = 1e-8, 1e-5, 1e-3
"""A false vote could break the lease argument. A false sounding misleads an estimate."""
SOUNDING_PERIOD_FRAMES = 2
"""Where slots are shared: often enough to follow a walker."""

# Beacons -----------------------------------------------------------------------------------------

BEACON_SHARE = 0.03
"""Of the data's energy, for beacons and votes. Where they cost more, they go less often."""
MOST_PERIOD_FRAMES, MOST_PERIOD_S = 8, 2.0
"""Between beacons, so that a new station need not search for long."""
MOST_HORIZON_FRAMES, MOST_HORIZON_S = 24, 6.5
"""Of the schedule: a successor has to wait this long, and corrected clocks hold no longer."""
SPARE_BEACONS = (2, 5)
"""That a station may miss and still send: one more for each dB of margin, within these bounds."""
HISTORY_ENTRIES, HISTORY_BITS = 6, 24
"""Of distress, which a beacon repeats. A station that is further behind asks for a snapshot."""
CLAIM_FRAMES = 5
"""After the last beacon, at the earliest, so that a short fade starts no rival."""
PATIENCE_ROUND_TRIPS = 6
"""For which a new timekeeper waits for stations to find it, and for their reports."""

# Set-up and elections ----------------------------------------------------------------------------

CALL_STEPS_DB = (8.0, 3.0)
"""Of a roll call: until someone answers, and after that, when each overshoot is dear."""
STALLED_CALL_DB, CALLERS = 15.0, 3
"""A caller that climbs so far with no new answer may be badly placed, so up to so many try."""
SETUP_PERIOD_FRAMES = 4
"""Between set-up beacons with nothing to say, and from the first plan to slot 0."""
SETUP_PATIENCE_FRAMES = 60
"""For which set-up waits for a link's report, or for a silent caller."""
SURVEY_S, SURVEY_SNR_DB = 0.6, -8.0
"""A survey spans a walker's fade, and reaches the farthest station well above a probe's limit."""
SURVEY_EVERY_FRAMES = (24, 192)
"""While beacons are dear. The wait doubles each time that nobody is better placed."""
ADVANTAGES_DB = (3.0, 7.0)
"""That are worth a handover: during set-up, and later, when every station must report anew."""

# Noise and distress ------------------------------------------------------------------------------

NOISE_LEARNING_USES, MOST_NOISE_LEARNING_SLOTS = 200_000, 40
"""Of empty slots, which put the false-alarm rate within about a tenth of itself."""
NOISE_MEMORY_FRAMES = 32
"""The floor follows warming radios, and not a cheater."""
OUTLIER_SIGMAS = 4.0
"""A rise beyond this is interference, and is not learned as noise or as leakage."""
CALIBRATION_TOLERANCE_DB = 1.0
"""A floor that has moved further is relearned."""
MOST_LEAKAGE, LEAKAGE_DRIFT = 5e-4, 2e-6
"""Of a burst into its own nulls, which bounds what a cheater can pass off as that; and its change
from one burst to the next."""

# Radios ------------------------------------------------------------------------------------------

CARRIER_ERROR = 50e-6
"""Between two radios. A Pluto's crystal is within 25 ppm, and a HackRF's within 20."""
GAIN_HEADROOM_DB = 9.0
"""Kept in hand by a radio whose queue is seldom empty enough to change its gain."""
QUIETEST_DB = 12.0
"""Below a radio's lowest gain, by scaling samples. More would show the converter's rounding."""
