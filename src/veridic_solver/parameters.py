"""The table of tuning parameters. Each line has a name, a value, a range and a meaning.

Work is counted by the engine's clock, whose unit is about 100 ns. A share is of the work that plain
search gets.
"""

from typing import Final

# The engine
MINIMISE_DEPTH: Final = 24  # 1..1e3: depth of recursion in nogood minimisation
SHRINK_SIZE: Final = 60  # 0..1e6: literals, above which a nogood is shrunk
SHRINK_DENSITY: Final = 3  # 1..100: literals for each level that shrinking needs
WATCH_LISTS: Final = 1 << 19  # 1..1e8: watch lists, over all wide variables
WATCH_LISTS_EACH: Final = 256  # 4..1e4: and for one of them
PULSE_INTERVAL: Final = 1 << 16  # 1..1e7: operations between two looks at the time limit
ENCODE_DOMAIN: Final = 128  # 2..1e4: values, up to which each may get a literal
ENCODE_ELEMENT: Final = 4096  # 0..1e6: items times results, for the same in an element
ENCODE_DISTINCT: Final = 4_000_000  # 0..1e7: literals of one all-different
ENCODE_ATOMS: Final = 500_000  # 0..1e7: such optional literals in all
INFERENCE_CACHE: Final = 1 << 15  # 32768..1e6: slots for recently logged inferences
STRENGTHEN_FACTS: Final = 3  # 1..1e3: from which a reused nogood is logged again without them
TRAIL_WORDS: Final = 1 << 25  # 1e4..1e9: words, at which creeping bounds stop the search
VECTOR_GROWTH: Final = 1 << 14  # 1..1e8: words that a vector grows by at once

# Propagators
CUMULATIVE_LARGE: Final = 256  # 2..1e6: tasks, above which the first dive is first-fit
CUMULATIVE_HOPS: Final = 3  # 1..100: point-wise explanations over one step
PROJECTED_BOXES: Final = 256  # 0..1e4: rectangles, up to which each axis has a time-table
EDGE_FINDING_PATIENCE: Final = 2  # 1..1e6: fruitless calls, for each that is then skipped
WINDOW_CELLS: Final = 1 << 24  # 0..1e9: tasks squared times horizon, for energy on a cumulative
CYCLE_STARTS: Final = 4  # 1..100: rows of a cycle from which adding up is tried
SHORT_SUM: Final = 12  # 2..1e3: terms, up to which a sum is cheap to explain
VALUE_NOGOODS: Final = 1_000_000  # 0..1e8: nogoods that only strengthen propagation
TABLE_CLAUSAL_ROWS: Final = 64  # 0..1e4: rows, up to which a table becomes nogoods
TABLE_CLAUSAL_CELLS: Final = 4_000_000  # 0..1e8: rows times arity cubed, if forced
SWEEP_SUMS: Final = 256  # 1..1e6: sums, from which loading sweeps them in order
MDD_ARITY: Final = 200  # 1..500: columns that the MDD propagator takes
ELEMENT_ITEMS: Final = 100_000  # 0..1e8: variables in all elements, up to which each has edges
LOOKUP_RANGE: Final = 256  # 1..1e6: indexes, up to which a lookup filters its result
MATCHING_CELLS: Final = 100_000  # 0..1e8: items times values, for all-different by matching
INSERTION_DISTANCE: Final = 64  # 1..1e4: places, past which insertion sort gives way
SELECTION_MOST_STEPS: Final = 64  # 4..1e4: bounds of a result in one propagation
SELECTION_LEAST_STEPS: Final = 4  # 1..64: the same, once they have crept

# Presolve
BOUND_CHANGES: Final = 12  # 2..1e3: bounds of a wide variable that are passed on
DISEQUALITY_CLIQUE: Final = 5  # 3..100: variables, from which a clique is an all-different
LARGEST_CLIQUE_EFFORT: Final = 100  # 0..1e4: looks at each disequality, to find a larger clique
MAXIMUM_WIDTH: Final = 20_000  # 0..1e18: of a maximum, above which its items get Booleans
SHORT_GAP: Final = 4  # 1..100: width up to which a hole is excluded value by value
TABULATE_ASSIGNMENTS: Final = 4096  # 0..1e6: of an expression that becomes a table
TABULATE_TOTAL: Final = 4_000_000  # 0..1e9: of all such expressions
TABULATE_PARTS: Final = 64  # 1..1e3: kernel constraints behind one
LOOKUP_SHORT: Final = 64  # 0..1e6: constants, up to which an element always becomes nogoods
LOOKUP_ENTRIES: Final = 100_000  # 0..1e8: constants of the longer ones that do so too
PRECEDENCE_BOOLEANS: Final = 40_000  # 0..1e7: for the pairs in all no-overlaps
PRECEDENCE_TASKS: Final = 128  # 0..1e4: tasks, up to which a cumulative's tall pairs do
MACHINE_EFFORT: Final = 8  # 1..1e3: tasks that detection may look at, for each pair
PACKING_OTHERS: Final = 2  # 0..100: terms of a bin's sum that are not items
PACKING_RECENT: Final = 8  # 1..1e3: packings that a bin is offered to
PIGEONHOLE_LITERALS: Final = 4096  # 0..1e6: literals, above which pigeons are counted first
SIMPLIFY_TERMS: Final = 64  # 1..1e4: fixed terms, from which a sum is restated
SIMPLIFY_PAUSE: Final = 20  # 0..1e3: times the work of a pass, between two
THRESHOLD_ATOMS: Final = 8  # 3..12: atoms of a threshold function
THRESHOLD_CLAUSES: Final = 3  # 2..100: clauses that one must replace
THRESHOLD_OCCURRENCES: Final = 64  # 1..1e4: clauses of one atom that are looked at
SAC_VALUES: Final = 1 << 12  # 2..1e6: values of a variable, for singleton consistency
GIC_VALUES: Final = 1 << 12  # 2..1e6: the same, for global inverse consistency
MACHINE_TASKS: Final = 6  # 2..100: the fewest for overload checking; learning copes with fewer
OVERLOAD_DELAY: Final = 200_000  # 0..1e9: work before the first check of bins
OVERLOAD_DELAY_EACH: Final = 30  # 0..1e4: more for each constraint

# Branching
VSIDS_DECAY: Final = 0.95  # 0.5..1: of activities, at each conflict
ANNOTATION_PATIENCE: Final = 10_000  # 0..1e8: fruitless conflicts, until search is free
REPHASE_CONFLICTS: Final = 2000  # 1..1e8: fruitless conflicts, until phases are swapped
SECOND_ORDER_SHARE: Final = 0.75  # 0.01..100: of the second order, against VSIDS
SECOND_ORDER_DELAY: Final = 0.03  # 0..1: work that a scored one waits, by the variables squared
HIGH_LBD: Final = 14.0  # 1..100: mean LBD, below which heuristics lose work
LOW_LBD_FACTOR: Final = 0.2  # 0.01..1: the least that they keep
BIVS_VALUES: Final = 100  # 2..1e4: values that bound-impact selection tries
MIN_INVERSE_PAIRS: Final = 1 << 14  # 1..1e8: pairs of values that it evaluates
LISTED_VALUES: Final = 1 << 12  # 2..1e6: values, up to which a value order lists them
CHS_DELTA: Final = 1e-4  # 0..1: the first weight in conflict-history search
CHS_FIRST_STEP: Final = 0.1  # 0..1: its first step size
CHS_LEAST_STEP: Final = 0.06  # 0..1: its least step size
HINT_RESTARTS: Final = 5  # 1..1e3: restarts under a partial warm start
TRIAL_EASY: Final = 30  # 0..1e4: conflicts, within which a trial bound was easy

# Learned nogoods
TIER_1_LBD: Final = 2  # 1..10: up to which a nogood is kept for good
TIER_2_LBD: Final = 6  # 2..100: up to which it is kept while it is used
NOGOOD_SIZE_UNIT: Final = 32  # 1..1e4: literals that count as one more nogood
NACRE_STEP: Final = 500.0  # 1..1e6: by which the scheme `nacre` raises its limit
AUTOMATON_STATES: Final = 2000  # 2..1e6: of an automaton of nogoods
AUTOMATON_VARIABLES: Final = 200  # 1..500: its variables
AUTOMATON_REFUSALS: Final = 8  # 1..1e3: nogoods that it refuses at a restart
VIVIFY_SHARE: Final = 0.06  # 0.001..1: of the work
VIVIFY_DELAY: Final = 3_000_000.0  # 0..1e9: work before it starts
VIVIFY_SLICE: Final = 300_000  # 1..1e9: work in one run
VIVIFY_LBD: Final = 6  # 1..100: up to which a nogood is tried
VIVIFY_INTERVAL: Final = 500  # 1..1e6: new nogoods between two runs

# Symmetry
SYMMETRY_DELAY: Final = 400_000  # 0..1e9: work before detection
SYMMETRY_DELAY_EACH: Final = 150  # 0..1e4: more for each term, and each row of a table
SYMMETRY_SHARE: Final = 0.3  # 0.01..10: of the work, while it goes on
SYMMETRY_SLICE: Final = 300_000  # 1..1e9: work in one run
SYMMETRY_EFFORT: Final = 300  # 1..1e5: work for each edge of the graph, in all
SYMMETRY_FAILURES: Final = 4  # 1..1e4: pairs in a row, after which a cell is left
SYMMETRY_ROUNDS: Final = 12  # 1..1e3: of colour refinement on the whole graph
SYMMETRY_SPLITS: Final = 12  # 0..1e3: nodes that are individualised for one generator
SYMMETRY_VALUES: Final = 256  # 3..1e4: of a domain whose values may be swapped
SYMMETRY_STALL: Final = 0.8  # 0..1: of the work, since the last solution; less if the LBD is low
SYMMETRY_LED_DELAY: Final = 15_000_000  # 0..1e9: work, where local search on structure leads
ORDER_TERMS: Final = 4000  # 1..1e4: bits of the order
LEX_LENGTH: Final = 128  # 1..1e4: positions that a lex-leader constraint compares

# Long runs
NOGOODS_MOST: Final = 50_000  # 1e3..1e9: removable ones, beyond which the limit stops growing
COMPACT_BYTES: Final = 200_000_000  # 1e3..1e12: of a scaffold, from which it is trimmed as it grows
TRIMMING_ROOM: Final = 3  # 0..10: times a scaffold's size, that `certify` leaves free on the disk
BOUND_NOTE_INTERVAL: Final = 2_000_000  # 0..1e9: work between two bounds that are logged early
RESUMED_NOGOODS: Final = 100_000  # 1e2..1e7: the most that a resumed run loads
SESSION_PROOFS: Final = 8  # 1..100: that a session keeps
SESSION_SOLUTIONS: Final = 64  # 1..1e4: the same

# Cubes
CUBE_DELAY: Final = 5_000_000  # 0..1e9: work without a solution, after which the search is split
CUBE_STALL: Final = 0.3  # 0..1: the same, as a part of all the work
CUBE_RECENT: Final = 2000  # 1..1e5: nogoods from which a split's candidates come
CUBE_CANDIDATES: Final = 24  # 1..1e3: that are probed
CUBE_NODES: Final = 65_536  # 3..1e7: in the tree
CUBE_SECONDS: Final = 3.0  # 0.01..1e4: on a cluster, after which a cube is split again
CUBE_LOADS: Final = 8.0  # 0..1e3: the same, as a multiple of the time to load the model
CUBE_INHERITED: Final = 3000  # 0..1e6: nogoods that a cube on a cluster hands to its parts
CUBE_SHARE_SIZE: Final = 2  # 1..100: literals, up to which a nogood goes to every such cube
CUBE_ATTEMPTS: Final = 4  # 1..100: after which the coordinator solves a cube itself

# Portfolios
SHARE_LBD: Final = 5  # 1..100: up to which a nogood is exported
SHARE_SIZE: Final = 32  # 2..1e3: literals, likewise
FIRST_WORKER_SHARE: Final = 0.5  # 0.01..1: of plain search, in the worker that bounds
WIND_UP_SECONDS: Final = 0.3  # 0..10: past the limit, for logging the last bound

# Core-guided search
CORES_DEPTH: Final = 3  # 1..10: of sums within the objective's sum
CORES_VARIABLES: Final = 20_000  # 0..1e6: that it may define
CORES_DELAY: Final = 500_000.0  # 0..1e9: work before it starts
CORES_FIRST_SHARE: Final = 0.25  # 0.001..10: of the work
CORES_LEAST_SHARE: Final = 0.01  # 0.001..1: of the work
CORES_RESTART: Final = 100  # 1..1e6: conflicts between restarts
CORES_CHEAP: Final = 15.0  # 1..1e4: conflicts in a run, above which its share falls
CORES_QUICK: Final = 10  # 1..1e4: conflicts, until the cores in hand are used

# Destructive lower bounds
BOUND_DELAY: Final = 100_000.0  # 0..1e9: work before they start
BOUND_MOST_SHARE: Final = 0.5  # 0.01..10: after a gain
BOUND_LEAST_SHARE: Final = 0.08  # 0.001..1: of the work
BOUND_OF_SUM: Final = 0.3  # 0.01..1: factor of both, where cores and the LP bound a sum
BOUND_DECAY: Final = 0.9  # 0.5..1: of the share, with each trial that gains little
BOUND_GAIN: Final = 50  # 1..1e6: the inverse of the part of the gap that counts as a gain
BOUND_CONFLICTS: Final = 500  # 1..1e6: the most for one trial

# Schedules and routes. Three shares are: after a solution, the least, and the decay with each run.
PRIMAL_PATIENCE: Final = 12  # 1..1e4: runs, within which the engine must take a first solution
LEAD_DELAY: Final = 0.015  # 0..1: work that plain search then waits, by its variables squared
LEAD_MOST_DELAY: Final = 1e7  # 0..1e9: at most
SCHEDULE_SHARES: Final = (4, 0.3, 0.94)  # 0.01..100: of local search on schedules
SCHEDULE_SLICE: Final = 200_000  # 1..1e9: work in one run
SCHEDULE_PACE: Final = 36  # 1..1e3: its operations for one unit of work
PROJECT_POPULATION: Final = 40  # 2..1e4: schedules
SHOP_POPULATION: Final = 6  # 2..1e3: the same, where tabu search improves each
TABU_TENURE: Final = 5  # 1..1e3: moves, or up to twice as many
TABU_PATIENCE: Final = 2000  # 1..1e8: moves without a gain
TABU_DISTANCE: Final = 32  # 2..1e4: places by which a task may move in its block
LOAD_CELLS: Final = 2_000_000  # 0..1e9: of VeriPB's steps for an energy or an area, roughly
LOAD_QUANTILES: Final = (0, 6, 20)  # 0..99: per cent: the heads and tails that get a load row
ROUTE_SHARES: Final = (8, 0.5, 0.95)  # 0.01..100: of local search on routes
ROUTE_SLICE: Final = 200_000  # 1..1e9: work in one run
ROUTE_PACE: Final = 16  # 1..1e3: its operations for one unit of work
ROUTE_NODES: Final = 3000  # 0..1e5: up to which routes are recognised
ROUTE_NEIGHBOURS: Final = 24  # 1..1e3: nodes beside which one may be inserted
RUIN_STOPS: Final = 10  # 1..1e3: that are removed, on average
RUIN_STRING: Final = 10  # 1..1e3: stops in a row, at most
RUIN_BLINK: Final = 100  # 2..1e6: places, of which one is overlooked
RUIN_HEAT: Final = 0.3  # 0..10: the first temperature, in mean costs of a stop
RUIN_COOLING: Final = 0.06  # 0.0001..1: the last, against the first
RUIN_CYCLE: Final = 200  # 1..1e6: moves for each stop, until the first reheating
LK_NEIGHBOURS: Final = 8  # 1..100: candidates of a node in Lin-Kernighan
LK_DEPTH: Final = 12  # 1..1e3: exchanges in one chain
LK_KICK: Final = 30  # 1..1e4: nodes in a segment of a double bridge
LP_ROUTES_SHARE: Final = 12.0  # 0.01..100: where the cost is that of the arcs
LP_ARCS: Final = 6  # 1..1e3: from and to each node, that the LP begins with
LP_PRICED: Final = 1000  # 1..1e6: columns that enter at once
PATH_NODES: Final = 16  # 3..100: of a path that may miss a window
CAPACITY_CUTS: Final = 80  # 1..1e4: in a round
CAPACITY_SIZE: Final = 1.5  # 0..2: the greatest power of a set's size that divides its violation

# Bin packing
PACKING_DIVISORS: Final = 1000  # 1..1e5: that are tried for a dual-feasible function
PACKING_SHARES: Final = (2, 0.05, 0.93)  # 0.01..100: of local search, as for schedules
PACKING_SLICE: Final = 100_000  # 1..1e9: work in one run
PACKING_PACE: Final = 80  # 1..1e3: its operations for one unit of work
PACKING_NOISE: Final = 20  # 1..1e4: swaps that scatter the free room, of which one is made
SKYLINE_BOXES: Final = 10  # 2..1e4: rectangles, from which they get such a search too
SKYLINE_PACE: Final = 40  # 1..1e3: its operations for one unit of work

# Column generation
COLUMN_DELAY: Final = 2_000_000.0  # 0..1e9: work before blocks are looked for
COLUMN_DELAY_EACH: Final = 100.0  # 0..1e4: more for each constraint
COLUMN_SHARES: Final = (6, 0.1, 0.9)  # 0.01..100: as for schedules, with a decay for each dive
COLUMN_EARLY: Final = 20  # 1..1e3: rounds between two roundings, before the first dive
COLUMN_FREED: Final = 0.3  # 0..1: of the blocks, in the first neighbourhood
BLOCK_SCORE: Final = 0.5  # 0..2: the most for the share of linking rows plus a block's usual share
BLOCK_ROUNDS: Final = 20  # 1..1e3: of joining, in the search for blocks
BLOCK_VARIABLES: Final = 1500  # 1..2e3: in one block
BLOCK_VALUES: Final = 256  # 2..1e4: of one of them
BLOCK_LEAST: Final = 10  # 1..1e3: variables for each block, below which the LP does as well
DIAGRAM_WORDS: Final = 600_000  # 1..1e8: of the states that compiling one block tries
DIAGRAM_SHARED: Final = 60  # 1..1e3: variables in one such state
PRICING_STATES: Final = 600  # 1..1e6: combinations of the resources that are tracked exactly
PRICING_TRANSITIONS: Final = 10_000_000  # 1..1e8: in all blocks
PRICING_PACE: Final = 40  # 1..1e3: transitions for one unit of work
MASTER_ROWS: Final = 2000  # 1..1e6: that link the blocks
MASTER_PENALTY: Final = 20.0  # 1..1e6: for violating one, against the greatest weight
MASTER_ITERATIONS: Final = 20_000  # 1..1e6: of the simplex method, in one round
MASTER_ROUNDS: Final = 100  # 1..1e4: of pricing, before a dive
MASTER_DIVE_ROUNDS: Final = 5  # 1..1e4: and between two of its steps
MASTER_GAP: Final = 0.003  # 0..1: relative gain of a round, below which pricing ends
MASTER_SMOOTHING: Final = 0.5  # 0..1: the weight of earlier duals
MASTER_BATCH: Final = 0.1  # 0..1: of the free blocks, that a step may fix

# Large neighbourhood search
LNS_REWARDED_SHARE: Final = 2.0  # 0.01..100: after its own solution
LNS_REVIVED_SHARE: Final = 0.3  # 0.01..100: after another method's
LNS_LEAST_SHARE: Final = 0.08  # 0.001..1: of the work
LNS_DECAY: Final = 0.985  # 0.5..1: of its share, with each neighbourhood
LNS_CONFLICTS: Final = (8, 25, 80)  # 1..1e4: budgets for one neighbourhood
LNS_GROWTH: Final = 1.15  # 1..2: factor by which a neighbourhood's size adapts
LNS_BANDIT_DECAY: Final = 0.99  # 0.5..1: of a bandit's counts
LNS_ARRAYS: Final = 6  # 0..100: that are searched on their own
LNS_SAMPLE: Final = 6  # 1..100: neighbours followed in the constraint graph

# Simulated annealing
ANNEAL_DELAY: Final = 1_500_000.0  # 0..1e9: work before it starts
ANNEAL_FIRST_SIZE: Final = 150_000  # 1..1e8: of the network, at the first try
ANNEAL_MOST_SIZE: Final = 2_400_000  # 1..1e8: and at the last
ANNEAL_BUILD_WORK: Final = 8  # 1..1e3: work for each unit of size
ANNEAL_RETRY_WORK: Final = 200.0  # 0..1e4: the same, to wait before a larger try
ANNEAL_PACE: Final = 12  # 1..100: the network's work for one unit of the engine's
ANNEAL_SLICE: Final = 200_000  # 1..1e9: work in one run
ANNEAL_FIRST_SHARE: Final = 0.3  # 0.01..10: of the work
ANNEAL_REWARDED_SHARE: Final = 2.0  # 0.01..100: after its own solution
ANNEAL_LEAST_SHARE: Final = 0.02  # 0.001..1: of the work
ANNEAL_DECAY: Final = 0.95  # 0.5..1: of its share, with each run
ANNEAL_LAG_DECAY: Final = 0.87  # 0.5..1: the same, if it stays behind the incumbent
ANNEAL_BATCH: Final = 5  # 1..1e3: moves of one kind
ANNEAL_SAMPLES: Final = 100  # 1..1e4: moves that give the first temperature
ANNEAL_RARE: Final = 0.03  # 0.001..1: frequency of the poorest move, against the best
ANNEAL_LEAST_WEIGHT: Final = 2.0  # 0.1..100: of a constraint, in temperatures
ANNEAL_WEIGHT_STEP: Final = 0.3  # 0..10: its rise in a block where it is violated
ANNEAL_WEIGHT_GROWTH: Final = 0.06  # 0..1: more, in proportion, if there is a cost
ANNEAL_WEIGHT_RELIEF: Final = 0.94  # 0.5..1: decay of weights, after a feasible block
ANNEAL_WEIGHT_DECAY: Final = 0.9995  # 0.5..1: and after any other
ANNEAL_FROZEN: Final = 14.0  # 1..1e3: temperatures in a small change, to end a cycle
ANNEAL_REHEAT: Final = 16.0  # 1..1e3: factor of the temperature, at a new cycle
ANNEAL_MELT: Final = 0.15  # 0..10: of the usual change: every other cycle's least heat
ANNEAL_CHAIN: Final = 3  # 1..100: repairs after a move
ANNEAL_SIBLINGS: Final = 12  # 1..1e3: tries to find a variable to exchange with
ANNEAL_RUN: Final = 128  # 1..1e4: variables that are exchanged with theirs, at most
ANNEAL_WIDE: Final = 256  # 2..1e6: values, above which a domain counts as wide
ANNEAL_INDEXED: Final = 1024  # 2..1e6: values, up to which indicators are tabled

# The LP relaxation
LP_DELAY: Final = 1_200_000.0  # 0..1e9: work before it starts: about the import of HiGHS
LP_DELAY_PER_TERM: Final = 15.0  # 0..1e4: more for each term: about what its rows cost
LP_DELAY_FACTOR: Final = 25.0  # 1..1e3: for a model with no sum to bound
LP_FIRST_TERMS: Final = 2000  # 0..1e8: from which an integer program starts with it
LP_SMALL_DELAY: Final = 750_000.0  # 0..1e9: work before it starts in a smaller one
LP_LATER_TERMS: Final = 200_000  # 0..1e9: from which one dive comes before it
LP_BEGUN_SHARE: Final = 1.0  # 0.001..10: of a root that is built but not solved, under a sum
TREE_OVERRUN: Final = 2  # 0..1e3: further turns, within which a descent must end
DEEPENING_DELAY: Final = 20_000_000  # 0..1e9: work before the tree takes thresholds
DEEPENING_TURNS: Final = 4  # 1..100: of the tree, of which one is under a threshold
SUB_MIP_NODES: Final = 200  # 1..1e6: of HiGHS, in a neighbourhood
SUB_MIP_WORK: Final = 100_000  # 0..1e9: that one call takes at least
SUB_MIP_EASY: Final = 1_000_000  # 0..1e9: work, within which a neighbourhood was too small
LP_FIRST_SHARE: Final = 0.15  # 0.001..10: until the root is solved
LP_LEAST_SHARE: Final = 0.01  # 0.001..1: of the work
LP_LINEAR_SHARE: Final = 6.0  # 0.01..100: in an integer program
LP_MOST_SHARE: Final = 8.0  # 0.01..100: where the root closes the whole gap
LP_TAILING_OFF: Final = 0.3  # 0..1: of the gap; if cuts close less, it branches
LP_SLICE: Final = 3_000_000  # 1..1e9: work in one run
DIVE_CONFLICTS: Final = 1000  # 1..1e6: in one dive
DIVE_FAILURES: Final = 10  # 1..1e4: of those, the LP's own
DIVE_BATCH: Final = 0.05  # 0..1: of the fractional columns, that are rounded between two solves
DIVE_TURNS: Final = 10  # 1..1e3: that a dive may take
DIVE_RISE: Final = 0.2  # 0..1: of the gap, after which the first dives are repeated
DIVE_DECAY: Final = 0.9  # 0.1..1: of the heuristics' share, with each that fails
DIVE_EFFORT: Final = 1e6  # 1..1e9: work, below which a failure counts only in part
DIVE_LEAST: Final = 0.15  # 0.001..1: the least part of it that they keep
DIVE_LINEAR_DECAY: Final = 0.4  # 0.1..1: the same two, in a linear model
DIVE_LINEAR_LEAST: Final = 0.03  # 0.001..1: where the tree finds solutions too
RINS_CONFLICTS: Final = 100  # 1..1e6: in one neighbourhood
RINS_BY_REDUCED_COST: Final = 0.75  # 0..1: the part that free the cheapest columns
RINS_FREED: Final = 0.1  # 0..1: of the columns, at first
RENS_FREED: Final = 0.02  # 0..1: likewise
RINS_GROWTH: Final = 1.6  # 1..4: factor by which those adapt
RINS_ESCAPES: Final = 3  # 0..1e3: conflicts of the fixings alone, to end one
INTEGRALITY: Final = 1e-5  # 0..0.1: tolerance in branching
RELIABILITY: Final = 2.0  # 0..100: observations of a pseudo-cost
STRONG_BRANCHES: Final = 8  # 0..1e3: columns that are tried at a node
STRONG_CREDIT: Final = 2_000_000  # 0..1e9: work for them at first; then half that of the tree
STRONG_ITERATIONS: Final = 60  # 1..1e4: for each of them
NODE_ITERATIONS: Final = 2000  # 1..1e6: of the simplex method, at a node
NODE_PASSES: Final = 4  # 1..100: solves at a node, as rows are added
BASIS_DISTANCE: Final = 300  # 0..1e9: iterations below the root, after which its basis is restored
ROOT_ITERATIONS: Final = 1000  # 1..1e6: between two looks at the budget
IPM_ITERATIONS: Final = 1500  # 0..1e9: of the simplex method at an unsolved root, before it
IPM_ROWS: Final = 30_000  # 0..1e7: up to which the interior point method is tried
IPM_ENTRIES: Final = 600_000  # 0..1e8: likewise
LP_WIDE: Final = 8  # 1..1e6: columns for each row, from which all rows are in from the start
LP_REBUILD_FIXED: Final = 0.15  # 0..1: of the columns, at which it is rebuilt
LP_TIDY_INTERVAL: Final = 64  # 1..1e6: nodes between two removals of rows
LP_PULSE_INTERVAL: Final = 2_000_000  # 1..1e9: work between two looks at the time limit
LP_ADDED_ROWS: Final = 4000  # 1..1e6: violated rows that enter at once
DEVEX_ROWS: Final = 1000  # 0..1e6: above which pricing is by Devex
DUAL_PRECISION: Final = 4096.0  # 1..1e9: the inverse of what rounding duals may cost
SURROGATE_PRECISION: Final = 100_000  # 1..1e9: the inverse of a term's least part in the slack
SURROGATE_RISE: Final = 0.1  # 0..1: of the gap, after which the surrogate constraint is renewed
LP_ATOMS: Final = 1024  # 2..1e6: values, up to which each has a column
LP_SQUARE_VALUES: Final = 128  # 0..1e4: up to which a square has a row for each
LP_TABLE_CELLS: Final = 100_000  # 0..1e8: of a table, times its columns that are numbers
LP_BOUND_ATOMS: Final = 62  # 1..62: bounds of a variable that rows order
AT_MOST_ONE_EFFORT: Final = 200  # 0..1e4: work for each pair

# Cuts
CUT_ROUNDS: Final = 200  # 0..1e4: at the root
CUT_PATIENCE: Final = 5  # 2..100: rounds that gain little
CUTS_PER_ROUND: Final = 200  # 1..1e4: that enter the LP
CUT_ENTRIES: Final = 3000  # 1..1e6: that a round may always add
CUT_GAIN: Final = 0.006  # 0..1: of the gap, below which a round gains little
CUT_LENGTH: Final = 100  # 2..1e6: entries that a cut may always have
CUT_DENSITY: Final = 0.3  # 0..1: and more, for each column
CUT_SPARSITY: Final = 0.2  # 0..1: the power of a cut's length that divides its depth
CUT_PARALLELISM: Final = 0.9  # 0..1: cosine, from which one of two is dropped
AGGREGATION_STARTS: Final = 1000  # 1..1e6: rows from which paths start
AGGREGATION_ROWS: Final = 8  # 1..100: in a path
AGGREGATION_TERMS: Final = 200  # 2..1e4: of a row in a path
GOMORY_ROWS: Final = 60  # 0..1e4: of the tableau, in a round
GOMORY_LENGTH: Final = 25  # 2..1e6: entries that such a cut may always have
GOMORY_DENSITY: Final = 0.03  # 0..1: and more, for each column
MIR_DIVISORS: Final = 12  # 1..100: that are tried
MIR_COMPLEMENTS: Final = 24  # 0..100: columns whose complement is tried
MIR_FRACTION: Final = 0.001  # 0..0.5: the least fractional part of the bound
MIR_EFFICACY: Final = 1e-4  # 0..1: the least that is accepted
ZERO_HALF_ROWS: Final = 20_000  # 0..1e6: that are added up
ZERO_HALF_SLACK: Final = 0.8  # 0..1: of a sum of them, with its odd columns
ZERO_HALF_EFFORT: Final = 200  # 1..1e4: work for each row
ZERO_HALF_LENGTH: Final = 40  # 2..1e6: entries of one
ZERO_HALF_CUTS: Final = 300  # 0..1e4: that are stated in a round
CLIQUE_SIZE: Final = 128  # 3..1e4: members
CLIQUE_SEEDS: Final = 150  # 1..1e4: literals from which cliques grow, in a round
SUBTOUR_VIOLATION: Final = 0.02  # 0..1: the least that is accepted

# Real and unbounded variables
BOX_FIRST_SIDE: Final = 4  # 1..1e6: three bits, as in the paper
BOX_CONFLICTS: Final = 100  # 1..1e6: for the first box
BOX_CREEPING: Final = 8  # 1..1e3: solutions in a row, until gains must double
BOX_PATIENCE: Final = 100  # 1..1e4: narrow boxes in a row, until it gives up
BRANCH_VARIABLES: Final = 20_000  # 0..1e6: Booleans for branching on sums of integers
BRANCH_WEIGHT: Final = 1 << 16  # 1..1e9: the greatest in such a sum
BLAND_PIVOTS: Final = 200  # 0..1e6: before Bland's rule, which cannot cycle
ICP_STEPS: Final = 10  # 1..1e3: changes of one bound in one propagation
ICP_GAIN: Final = 16  # 1..1e6: the inverse of the least gain, against the width
ICP_SHAVINGS: Final = 6  # 0..100: slices that are tried under `sin` and `cos`
POINT_ROUNDS: Final = 4  # 1..100: in the search for an exact point
POINT_DENOMINATOR: Final = 1 << 24  # 1..1e18: below which a value is tried as it is
POINT_BITS: Final = 12_000  # 64..13e3: of a numerator or denominator
POINT_PAUSE: Final = 32  # 0..1e4: boxes without a try
VERTEX_BITS: Final = 200_000  # 64..25e4: the same, in a linear model
REFINE_ROUNDS: Final = 20  # 1..1e3: bases that are solved exactly for one program
REFINE_BITS: Final = 8  # 0..20: the greatest violation is magnified to 2 to the minus this
DENSE_PIVOT: Final = 400  # 1..1e9: operations of a pivot, from which FLINT takes the rest
DENSE_ROWS: Final = 1500  # 0..1e4: if it has no more rows
SAFE_GAIN: Final = 1e-4  # 0..1: relative rise of the root's bound that is worth an exact sum
MIP_VARIABLES: Final = 25  # 0..1e6: above which HiGHS repays its import
