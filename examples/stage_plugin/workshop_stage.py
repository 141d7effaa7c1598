"""A driver for an imaginary home-built stage controller, to be copied for a real one.

The controller repeats the first word of each line it gets:

    ID            ID <name>
    STATE         STATE <position> <IDLE|BUSY|STALL> <homed: 0|1>
    HOME, STOP, GO <position>, SPEED <speed> <acceleration>      <word> OK, or <word> NO
"""

from thztomo.drivers import Channel, Link, RigFault, Stage, StageSettings, StageState


class WorkshopStage(Stage):
    default_baud = 57_600

    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link, settings)
        # After a timeout, the reply to ID marks the end of any replies that came late.
        self.channel = Channel(link, resynchronise=lambda: self.channel.ask("ID", "ID .+"))

    def connect(self) -> str:
        return self.channel.query("ID", "ID (.+)")[1]

    def limits(self) -> tuple[float, float]:
        return 0.0, float(self.settings.options.get("length_mm", 100))

    def set_motion(self, speed: float, acceleration: float) -> None:
        self._order("SPEED", speed, acceleration)

    def start_homing(self) -> None:
        self._order("HOME")

    def start_move(self, position: float) -> None:
        self._order("GO", position)

    def stop(self) -> None:
        self.channel.send("STOP")

    def state(self) -> StageState:
        position, status, homed = self.channel.query(
            "STATE", r"STATE (-?\d+\.\d+) (IDLE|BUSY|STALL) ([01])"
        ).groups()
        return StageState(
            position=float(position),
            moving=status == "BUSY",
            homed=homed == "1",
            fault=RigFault("stall", "the stage stalled") if status == "STALL" else None,
        )

    def _order(self, word: str, *values: float) -> None:
        line = " ".join([word, *(f"{value:.4f}" for value in values)])
        if self.channel.query(line, f"{word} (OK|NO)")[1] == "NO":
            raise RigFault("refused", f"the controller refused '{line}'")
