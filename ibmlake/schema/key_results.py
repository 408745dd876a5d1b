"""The table that holds every number of a result's answer."""

from ibmlake.schema.table import Column, Table

_OWN = "the quantity's"

# fmt: off
KEY_RESULTS = Table(
    "key_results",
    kinds=("ensemble", "ode", "bifurcation", "invasion", "risk", "sensitivity", "calibration"),
    about="The numbers that the answer is made of, one in each row. A row about the whole "
    "experiment has no treatment. For a folder of an earlier release, the table is derived from "
    "the others when it is first used.",
    columns=(
        Column("quantity", "", "What the number is. Each kind of experiment has its own "
               "quantities."),
        Column("of", "", "The variable, counterpart, species or key that it is about, if any."),
        Column("value", _OWN, "The number. A share lies between 0 and 1, a time is in days since "
               "the start, and a statement is 1 if it holds and 0 if it does not."),
        Column("low", _OWN, "The lower end of its 95 % interval, unless the quantity says "
               "otherwise. It is empty if there is none."),
        Column("high", _OWN, "The upper end."),
    ),
)

QUANTITIES = {
    KEY_RESULTS.kinds: {
        "treatments": "The number of treatments.",
        "failed_treatments": "The number of treatments in which part of the work failed, if any.",
        "claims": "The number of published claims that were tested. With `of`, it is the number "
        "with that verdict.",
    },
    ("ensemble", "ode"): {
        "observations": "The number of observations of a variable. This row and the next three "
        "are those of the treatment that fits best, which is named if there are several.",
        "rmse": "The root mean square error. For many scenarios it is their median.",
        "rmse_of_constant": "The error of a constant at the mean of the observations.",
        "observations_inside": "The number of observations within the lakes' 95 % band.",
    },
    ("ensemble",): {
        "subject": "It is 1, and `of` names what the headline is about.",
        "few_lakes": "The number of replicates, if it is below five.",
        "without_plants": "It is 1 for a treatment that never has any plants.",
        "ever_collapsed": "The share of the lakes that are collapsed at some time, the start "
        "included.",
        "starts_collapsed": "The share of the lakes that start collapsed, if any do.",
        "ends_collapsed": "The share that have collapsed and not recovered since. In a folder of "
        "an earlier release, it is the share that end below the first threshold.",
        "recovers": "The share of the collapsed lakes that recover at some time.",
        "days_since_planting": "The days from a planting to the end, if most lakes recover by one "
        "in the last 100 days and the second half of the run. Nothing shows yet whether "
        "those plants last, so the two shares above are left out unless most have collapsed again.",
        "collapses": "The mean number of a lake's collapses.",
        "time_collapsed": "The mean share of the run that a lake spends collapsed.",
        "yearly_die_back": "It is 1 if lakes with yearly seasons or events collapse and recover "
        "in over three years of four, and `collapse.months` is not set.",
        "collapse_time": "The day by which half of all the lakes have collapsed, if none starts "
        "so.",
        "days_to_recovery": "The days until half of the lakes have first recovered, if all start "
        "collapsed and most end recovered.",
        "years_to_recovery": "The same in years of 365 days, for a run of 20 years or more that "
        "has no calendar.",
        "collapse_at": "The value of a forced key at `collapse_time`, if it alone changes, goes "
        "one way or there and back, and is still on its way out.",
        "recovery_at": "Its value on the day by which half of all the lakes have recovered, if it "
        "is then on its way back.",
        "final_plants": "The mean number of plants at the end.",
        "two_groups": "It is 1 if the lakes clearly end in two groups.",
        "mean_plants": "The number of plants, averaged over every step and the lakes, if there is "
        "forcing, noise or an event. A folder of an earlier release lacks it.",
        "plants_range": "The paired difference between the treatments with the most and the fewest "
        "plants, by the quantity in `of`. Its interval is widened for the number of pairs.",
        "final_mean": "The mean at the end of a reporter, or in lakes without plants that of the "
        "first alga or the turbidity.",
        "rule_firings": "The mean number of times that a manager's rule acts in a lake, summed "
        "over the rules.",
        "rank": "The place of a scenario, from 1, by the quantity in `of`. That is the time "
        "collapsed, or the number of plants if the time collapsed tells no scenarios apart.",
        "best": "It is 1 for each scenario that is not clearly behind the first, by a paired "
        "interval that is widened for the number of pairs.",
        "first_trait": "A lake's mean trait at its first record with plants, averaged over the "
        "kept lakes.",
        "last_trait": "The same at its last record with plants.",
        "trait_change": "The mean of the last minus the first, if its interval leaves out 0 when "
        "it is widened for the number of treatments and traits.",
        "inherited": "Whether differences in the trait are inherited. There is no row if they are "
        "so in part, or if a subclass may change the trait.",
        "lower_type": "The mean trait of the lower of two clusters, if most lakes of "
        "`keep_individuals` end in two, three lakes in four have doubled the trait's sd, and the "
        "sd among the lakes' means is under a third of that. Drift does not do all this.",
        "upper_type": "The mean trait of the upper cluster.",
        "species_plants": "The mean number of a species' plants at the end.",
        "species_lasts": "The share of the lakes that end with a plant of that species.",
        "coexistence": "The share of the lakes that end with a plant of every species.",
        "depth_limit": "The mean depth limit at the end, in m.",
        "deepest_zone": "The depth of the bed's deepest zone, in m.",
        "cline": "A lake's last mean trait in the deepest zone minus that in the shallowest, of "
        "the zones that end with plants in most lakes. Its interval is widened for the "
        "number of treatments and traits.",
        "hit_rate": "The share of the collapses that an indicator announces.",
        "false_alarms": "The share of the controls in which it gives a warning.",
        "agrees": "The number of treatments in which a counterpart has this verdict on the plants, "
        "or in lakes without any on the first alga or the turbidity.",
        "differs": "The number in which it differs.",
        "undecided": "The number in which it is undecided.",
        "worst_time": "The time of the widest gap of any counterpart that differs.",
        "worst_predicted": "That counterpart's value at that time.",
        "worst_mean": "The lakes' mean at that time.",
        "flattened_cycles": "The number of treatments in which the lakes' mean has lost over a "
        "quarter of the amplitude of their cycles.",
        "ode_ever_collapsed": "Whether a counterpart is collapsed at some time.",
        "ode_ends_collapsed": "Whether it ends collapsed.",
        "step_gap": "The part `step` of the gap in the number of plants, as a share of the "
        "capacity, if the run has a power law or `corrected`.",
        "chance_gap": "The part `finite_population` of that gap.",
        "predicted_gap": "That part as `corrected` predicts it.",
        "predicted_share": "The predicted part over the measured one, where the latter is clear.",
        "exponent": "The best determined exponent of the gap's power law along a key.",
        "scenarios": "The number of scenarios, if they are pooled. The rows of a pool then stand "
        "under its first treatment.",
        "shared_draws": "It is 1 if the pooled scenarios share their random draws.",
        "median_scenario": "A variable's last mean in the median scenario. `low` and `high` are "
        "the ends of the middle 95 % of the scenarios.",
    },
    ("sensitivity",): {
        "total": "Sobol's total index. `of` has the output, a colon and the key, and the keys of "
        "an output are ranked.",
        "mu_star": "The same for Morris's mean size of an effect.",
        "chance_of_lakes": "The share of an output's variance among single lakes that is chance.",
        "chance_of_means": "The share of its variance among the treatments' means that is chance.",
    },
}
"""For some kinds, the meaning of each quantity. Other modules of the schema have theirs."""
# fmt: on
