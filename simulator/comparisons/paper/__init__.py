class Wording:
    def __init__(s,*a): pass
def page(*a): return ""
