"""The roles of columns that describe notches and roughness."""

from probfat.io.tables.roles import Role

_OF = r"((notch|pit|roi|root|critical|meas|plate|specimen|fem|fea|fe) )*"

RADIUS = Role("radius", rf"{_OF}(radius|rho)( r| rho)?|kerbradius|rayon( entaille)?", r"radius|rayon|^r$")
KT = Role("kt", rf"{_OF}(k ?t|scf)|stress concentration( factor)?( k ?t)?|formzahl", r"\bk ?t\b", r"\bmap\b")
KF = Role("kf", rf"{_OF}k ?f ?c?|(fatigue )?notch factor( k ?f)?|kerbwirkungszahl", r"\bk ?f ?c?\b")
Q = Role("q", r"q ?c?|(notch )?sensitivity( q)?|kerbempfindlichkeit")
WIDTH = Role("width", rf"{_OF}(w|width( w)?)|breite|largeur", r"width|breite|largeur")
HEIGHT = Role("height", rf"{_OF}(h|height( h)?|length)|ho?e?he|la?e?nge|hauteur|longueur", r"height|hauteur")
DEPTH = Role("depth", rf"{_OF}(d|depth( d)?)|tiefe|profondeur", r"depth|tiefe|profondeur", "rule")
DIAMETER = Role("diameter", r"((notch|pit) )?(diameter|diam|dia)|durchmesser|diametre")
INCLINATION = Role("inclination", r"(inclination|orientation|angle|theta|winkel)( deg| degrees)?")
X, Y = (Role(axis, rf"((pos|position|coord|coordinate) )?{axis}( (pos|position|coord|coordinate))?") for axis in "xy")
KG = Role("kg", r"k ?g|gradient factor")
NAME = Role("name", r"(notch|pit|roi|cell|feature)?( ?(name|id|no|nr|number|label|type))?|kerbe|nom", numeric=False)
DEPTH_RULE = Role("depth_rule", r"depth rule", numeric=False)
SPECIMEN = Role(
    "specimen", r"(specimen|plate|panel|sample|coupon|probe|eprouvette)( (id|no|nr|number|name))?|test", numeric=False
)
CELL_SIZE = Role("cell_size", r"(cell|grid) (size|spacing)")

_OPTICAL = r"\b(optical|optisch|optique|wli?|interferometer)\b"
_ULTRASONIC = r"\b(ultrasonic|ultrasound|ultraschall|ultrason|ut|us)\b"
RQ = Role("rq", rf"{_OF}([rs] ?q|rms( roughness)?)", r"\b([rs] ?q|rms)\b", "max")
RA = Role("ra", rf"{_OF}[rs] ?a", r"\br ?a\b", "max")
OPTICAL = Role("optical_rq", rf"{_OPTICAL}( r ?q)?|r ?q {_OPTICAL}", _OPTICAL, r"\br ?a\b")
ULTRASONIC = Role("ultrasonic_rq", rf"{_ULTRASONIC}( r ?q)?|r ?q {_ULTRASONIC}", _ULTRASONIC, r"\br ?a\b")
