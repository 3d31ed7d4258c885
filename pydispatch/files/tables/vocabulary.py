"""The headings that are understood, as bare words: in lower case, without punctuation or a measure."""

from pydispatch.files.formats.headings import GREEK, vocabulary

MOST_SEGMENTS = 10
STATES = ("hot", "warm", "cold")
# Each term of the cost's polynomial, and what it is where the curve gives the fuel burnt.
HEAT_TERMS = {
    "cost_quadratic": "heat_quadratic",
    "cost_linear": "heat_rate",
    "cost_constant": "heat_constant",
}

# Where several columns could name the units, the earliest word here wins.
_NAMES = vocabulary(
    unit="units unitname name names generator generators generatorname gen genname unidade unidad gerador "
    "unite einheit plant unitid unitno unitnumber genid genno generatorid generatorno id no number i #"
)
_TERMS = vocabulary(
    p_min="min minimum pgmin pimin pmini minp minpower powermin minoutput minimumoutput minimumpower "
    "mincapacity minmw lowerlimit pinf",
    p_max="max maximum pgmax pimax pmaxi maxp maxpower powermax maxoutput maximumoutput maximumpower "
    "maxcapacity maxmw upperlimit psup capacity",
    cost_quadratic="quadraticcost quadratic c2 a2 cp2",
    cost_linear="linearcost linear c1 a1 cp1 marginalcost",
    cost_constant="constantcost constant c0 a0 cp0 fixedcost noloadcost",
    valve_amplitude="amplitude valvepointamplitude",
    valve_frequency="frequency valvepointfrequency",
    emission_quadratic="quadraticemission emissionsquadratic",
    emission_linear="linearemission emissionslinear",
    emission_constant="constantemission emissionsconstant",
    emission_exp_scale="expscale",
    emission_exp_rate="exprate",
    p_previous="po p0 pi0 pio pprev previous previousoutput pinitial initialoutput",
    ramp_up="ur uri ru upramp rampuplimit rampuprate",
    ramp_down="dr dri rd downramp rampdownlimit rampdownrate",
    prohibited_zones="prohibitedzone prohibitedoperatingzones zones poz pozs "
    + " ".join(f"{word}{place}" for word in ("zone", "poz", "prohibitedzone") for place in range(1, 10)),
    fuel="fuels fueltype fuelname segment",
)
# These headings are unambiguous. A column with one of them wins over one with another word for its field.
SURE_WORDS = _NAMES | _TERMS

_OTHER_NAMES = vocabulary(
    unit="genuid uid resource plantname station stationname powerplant duid generatornumber unitindex idgen"
)
_OTHER_TERMS = vocabulary(
    p_min="mincap minimumcapacity capmin capacitymin mingen mingeneration minimumgeneration genmin gmin "
    "minproduction minprod minload minimumload minstable minstablelevel minimumstablelevel msg ecomin "
    "minstablegeneration minstableload minlimit lowlimit lower lowerbound lb pminimum plow powerminimum "
    "poweroutputminimum outputmin underlinep underlinepi pmingen pgimin pminmw lsl turndown "
    "mustrunlevel technicalminimum minstablefactor potmin potenciaminima",
    p_max="pnom maxcap maximumcapacity capmax capacitymax cap installedcapacity nameplate nameplatecapacity "
    "netcapacity ratedcapacity ratedpower existingcap maxgen maxgeneration maximumgeneration genmax gmax "
    "maxproduction maxprod ecomax maxlimit highlimit upper upperbound ub pmaximum phigh powermaximum "
    "poweroutputmaximum outputmax overlinep overlinepi barp barpi pmaxgen pgimax pmaxmw capacitymw "
    "hsl potmax potenciamaxima",
    derating="",
    cost_quadratic="quad costquad quadcost cquad marginalcostquadratic quadraticterm quadraticcoefficient "
    "quadraticcostcoefficient costc2 quadraticcoeff quadraticcoef",
    cost_linear="lin costlin lincost clin linearterm linearcoefficient linearcostcoefficient costc1 srmc mc "
    "marginalcosts margcost incrementalcost totalvariablecost totalmarginalcost linearcoeff linearcoef "
    "grenzkosten",
    cost_constant="const costconst constcost constantterm costc0 noload nlcost standbycost fixcost cfix "
    "cfixed costfixed fixedcosts constantcoefficient constantcoeff constantcoef",
    cost_curve="costfunction costequation costcurveequation fuelcostfunction fuelcostcurve costpolynomial",
    heat_curve="inputoutputcurve iocurve fuelcurve heatrateequation heatratecurve heatratefunction "
    "heatequation heatfunction heatinputcurve fuelequation fuelfunction",
    emission_curve="emissionfunction emissionequation emissioncurveequation",
    price="cost costs offer offerprice bid bidprice energycost generationcost productioncost operatingcost "
    "unitcost gencost runningcost runcost costrun",
    variable_cost="varcost cvar costvar costvariable variablecosts vc vom varom variableom varomcost "
    "variableomcost vomcost vomcharge variableoperatingcost costovariable custovariavel",
    fuel_price="fuelcost fuelcosts costfuel pricefuel",
    heat_rate="heatrates hravg0 avgheatrate averageheatrate fullloadheatrate ihr incheatrate "
    "incrementalheatrate heatlinear marginalheatrate hrmarg",
    heat_quadratic="",
    heat_constant="noloadheat noloadfuel heatratebase hrbase",
    efficiency="eff thermalefficiency",
    emission_factor="emissionsfactor emissionrate emissionsrate emissionintensity emissionsintensity co2 "
    "co2rate co2factor co2intensity co2emission co2emissions co2emissionfactor co2emissionrate emissionsco2 "
    "carbonintensity emission emissions",
    valve_amplitude="valveamp vpamp",
    valve_frequency="valvefreq vpfreq",
    p_previous="pinit pini initialpower poweroutputt0 pgprev",
    ramp_up="ramplimitup ramprateup maxrampup rup rampupmax maxrampuprate rampingup",
    ramp_down="ramplimitdown rampratedown maxrampdown rampdn rdn rdown rampdownmax "
    "maxrampdownrate rampingdown",
    ramp="ramprate ramplimit maxramp ramping rampmax maxramprate rampingrate rampinglimit",
    controllable="",
    p_set="",
    in_service="active enabled genstatus",
    status="",
    out_of_service="",
    kind="type unittype technology tech carrier category",
    bus="busid busno busnumber busname genbus node nodeid",
    **{f"output_share_{k}": f"outputpct{k}" for k in range(MOST_SEGMENTS)},
    **{f"heat_increment_{k}": f"hrincr{k}" for k in range(1, MOST_SEGMENTS)},
)
COMMITMENT_WORDS = vocabulary(
    can_stop="committable",
    must_run="ismustrun mustrunflag mustrunstatus alwayson",
    gives_reserve="",
    min_up="minuptime minimumuptime mut ut tup uptime minon minontime tminup timeupminimum tupmin minupt "
    "minoperationtime minruntime",
    min_down="mindowntime minimumdowntime mdt dt tdown downtime minoff minofftime tmindown timedownminimum "
    "tdownmin mindn mindownt",
    start_cost="startupcost startupcosts startcosts startup cstartup cstart csu suc sucost coststartup "
    "nonfuelstartcost stcost coststart",
    start_cost_hot="hotstartcost hotstartupcost startupcosthot hotcost hsc hcost hotstart",
    start_cost_warm="warmstartcost warmstartupcost startupcostwarm",
    start_cost_cold="coldstartcost coldstartupcost startupcostcold coldcost csc ccost",
    cold_start_hours="coldstarttime cold csh cshour cshours cshr tcold coldhrs coldhours",
    start_ramp="startupramp startuplimit rampstartuplimit ramplimitstartup startupramplimit",
    stop_ramp="shutdownramp shutdownlimit rampshutdownlimit ramplimitshutdown shutdownramplimit",
    initial_status="initialstate initstatus inistatus initstate inistate instatus initialcondition",
    time_on="uptimebefore timeupt0",
    time_off="downtimebefore timedownt0",
    stop_cost="shutdowncost nonfuelshutdowncost sdc coststop",
    start_heat="startfuel startupfuel startupheat",
    **{f"start_heat_{state}": f"startfuel{state} {state}startfuel" for state in STATES},
    **{f"start_time_{state}": "" for state in STATES},
)
# These are read only in a table that has both minimum times, since elsewhere they mean other things.
COMMITMENT_LETTERS = vocabulary(
    min_up="mu ton",
    min_down="md toff",
    start_cost="sc su",
    start_cost_hot="hc hs shr suh",
    start_cost_cold="cc cs scr",
    cold_start_hours="cst tc ch",
    initial_status="is ic init ini initial tini tiini t0",
)
# These are read only above a column of yes and no.
SERVICE_WORDS = vocabulary(
    status="available online isactive isavailable isonline inoperation operating operational "
    "on onoff service",
    out_of_service="offline outage onoutage retired decommissioned mothballed disabled inactive unavailable",
)
# Variable operation and maintenance (VOM): a variable cost that leaves out the fuel.
VOM_WORDS = vocabulary(om="omcost vom varom variableom varomcost variableomcost vomcost vomcharge")
# RTS-GMLC numbers its units at each bus under Gen ID, and names them under GEN UID.
NAME_WORDS = {"genuid": "unit"} | _NAMES | _OTHER_NAMES
FIELD_WORDS = SURE_WORDS | _OTHER_NAMES | _OTHER_TERMS | COMMITMENT_WORDS

# The literature subscripts its letters with the unit's index.
LETTER_WORDS = (
    {
        form.format(letter): letter
        for letter in (*"abcdef", *map(str, GREEK.values()))
        for form in ("{}", "{}i", "cost{}", "{}cost", "coef{}", "coeff{}", "{}coef", "{}coeff", "costcoeff{}")
    }
    | {f"valve{letter}": letter for letter in "def"}
    | {"gama": "gamma", "alfa": "alpha", "lamda": "lambda"}
)
UNIT_TABLE_WORDS = FIELD_WORDS | LETTER_WORDS

POWER_WORDS = vocabulary(power="p pg pi output poweroutput dispatch generation mw kw gw")
_LOADS = "demands load loads pd totaldemand totalload systemdemand systemload demanda carga"
SERIES_WORDS = vocabulary(
    demand=_LOADS,
    emission_cap="emissioncaps emissionscap cap emissionlimit",
    reserve="reserves spinningreserve reserverequirement reservereq spinningreserverequirement",
    time="t h hr hour hours hora period periods date datetime timestamp utctimestamp snapshot snapshots "
    "timestep timeindex timeperiod step interval hourending year month day minute",
    place="bus busid busname node nodeid region zone area",
)
BUS_WORDS = vocabulary(
    bus="buses busid busi busno busnumber node nodeid area zone region id busname name",
    load=f"{_LOADS} demand mwload pset pload p",
    voltage="vnom basekv vnkv kv",
)
LINE_WORDS = vocabulary(
    line_from="from frombus busfrom fbus bus0 fromnode nodefrom fromarea fromzone source origin start "
    "startzone startnode startbus",
    line_to="to tobus busto tbus bus1 tonode nodeto toarea tozone target destination end endzone "
    "endnode endbus",
    line_limit="limit capacity cap rating ratea contrating snom pnom pmax fmax flowlimit maxflow flowmax "
    "linecapacity thermallimit ntc linemaxflow",
    line_limit_reverse="limitreverse reverselimit reversecapacity",
    line_reactance="reactance x brx",
    susceptance="admittance y",
    tap="ratio tapratio trratio",
    line_shift="shift phaseshift angle",
    derating="smax",
    least_share="pmin",
    in_service="active status brstatus",
    name="line lineid linename branch branchid uid id",
)
