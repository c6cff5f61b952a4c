class Receiver:
    pass
