"""The demo's made-up companies and logins."""

from marketportal.accounts.models import Company, Role, User
from marketportal.markets.catalogue import COUNTRIES

PASSWORD = "made-up-demo"
HOME_TSO = "DK"  # takes part in every market
# These two have logins, and bid in every area of the home TSO.
OWN_BSP, OTHER_BSP = "alpha", "beta"

LOGINS = {
    "trader@demo.example": (OWN_BSP, Role.TRADER),
    "operator@demo.example": (HOME_TSO, Role.OPERATOR),
    "finance@demo.example": (HOME_TSO, Role.FINANCE),
    "reader@demo.example": (OWN_BSP, Role.READER),
    "bsp-finance@demo.example": (OWN_BSP, Role.FINANCE),
    "second-trader@demo.example": (OTHER_BSP, Role.TRADER),
    "second-operator@demo.example": ("SE", Role.OPERATOR),
    "second-finance@demo.example": ("SE", Role.FINANCE),
}


def create_companies() -> None:
    for tso in Company.objects.filter(kind=Company.Kind.TSO):
        country = COUNTRIES[tso.code]
        tso.name = f"Demo Grid {country} (made up)"
        tso.save()
        names = {
            f"{tso.code.lower()}-{kind.lower()}": f"{country} {kind}" for kind in ("Hydro", "Storage", "Heat")
        }
        if tso.code == HOME_TSO:
            names |= {OWN_BSP: "Alpha Flex", OTHER_BSP: "Beta Power"}
        for code, name in names.items():
            tso.bsps.create(kind=Company.Kind.BSP, code=code, name=f"{name} (made up)")
    template = User()
    template.set_password(PASSWORD)  # hashed once, because that is slow on purpose
    for email, (code, role) in LOGINS.items():
        User.objects.create(
            email=email,
            company=Company.objects.get(code=code),
            role=role,
            manages_people=role == Role.TRADER,
            password=template.password,
        )
