"""Every alarm, how urgent it is, and what to do about it."""

from dataclasses import dataclass
from enum import StrEnum

from controller.wording import say


class Alarm(StrEnum):
    INTERLOCK = "Interlock"
    RATE_OVER_LIMIT = "RateOverLimit"
    RATE_UNDER_MINIMUM = "RateUnderMinimum"
    ALL_PROBES_LOST = "AllProbesLost"
    PROBE_FAULT = "ProbeFault"
    AIR_PROBE_FAULT = "AirProbeFault"
    FAN_NOT_FOLLOWING = "FanNotFollowing"
    FAN_TOO_WEAK = "FanTooWeak"
    AIR_LOST = "AirLost"
    LEAST_AIR_TOO_FAST = "LeastAirTooFast"
    FAN_FAILED = "FanFailed"
    DAMPER_FAULT = "DamperFault"
    EXHAUST_TOO_HOT = "ExhaustTooHot"
    LINK_DOWN = "LinkDown"
    UNGUARDED_LOAD = "UnguardedLoad"
    LOAD_CHANGED = "LoadChanged"
    CHAMBER_DRIFTED = "ChamberDrifted"
    SURVEY_MISMATCH = "SurveyMismatch"
    # The service raises the rest, about itself and its devices.
    DRIVE_FAULT = "DriveFault"
    OUTPUT_FAULT = "OutputFault"
    FOREIGN_WRITER = "ForeignWriter"
    CHECKPOINT_LOST = "CheckpointLost"
    HELPER_DOWN = "HelperDown"
    JOURNAL_FAULT = "JournalFault"
    RECORDS_PRUNED = "RecordsPruned"
    DATABASE_FAULT = "DatabaseFault"
    POINTS_REJECTED = "PointsRejected"
    REPORT_FAULT = "ReportFault"
    RECORDS_DAMAGED = "RecordsDamaged"
    NOTIFICATION_FAULT = "NotificationFault"
    MEMORY_FAULT = "MemoryFault"


@dataclass(frozen=True, slots=True)
class AlarmSpec:
    severity: int  # 1 to 1000, as OPC UA counts it
    on_delay_s: float  # the cause must last this long before the alarm is raised
    off_delay_s: float  # and be gone this long before it clears
    advice: str


CATALOGUE = {
    Alarm.INTERLOCK: AlarmSpec(900, 0, 0, say("Remove the cause, then give Reset and Resume.")),
    Alarm.RATE_OVER_LIMIT: AlarmSpec(
        1000,
        20,
        120,
        say("Close doors and dampers, or have the fan's lowest speed lowered. Hold the load for inspection."),
    ),
    Alarm.RATE_UNDER_MINIMUM: AlarmSpec(
        700, 300, 120, say("Check the fan. Load fewer ingots, or ingots of one size. Hold the load for inspection.")
    ),
    Alarm.ALL_PROBES_LOST: AlarmSpec(
        900, 0, 0, say("Check the thermocouples and their module. In a batch, the fan stays at its safe speed.")
    ),
    Alarm.PROBE_FAULT: AlarmSpec(
        600,
        15,
        0,
        say("Check the probe. In a batch, its ingot's temperature is estimated until it reads well again."),
    ),
    Alarm.AIR_PROBE_FAULT: AlarmSpec(
        500, 10, 30, say("Check the probe. Without the inlet probe the load cools with a wider margin.")
    ),
    Alarm.FAN_NOT_FOLLOWING: AlarmSpec(
        800, 45, 30, say("Check the drive: remote mode, its own speed limits, its watchdog and the feedback signal.")
    ),
    Alarm.FAN_TOO_WEAK: AlarmSpec(
        200, 300, 600, say("The load is safe but slow, and the time left allows for it. Check filters and dampers.")
    ),
    Alarm.AIR_LOST: AlarmSpec(
        700, 0, 300, say("Check the fan, its belt, the filters and the dampers. Give Hold before you mend them.")
    ),
    Alarm.LEAST_AIR_TOO_FAST: AlarmSpec(
        500,
        0,
        30,
        say("The fan rests until the load can bear it, which costs time. `ingotcool check` says what would mend it."),
    ),
    Alarm.FAN_FAILED: AlarmSpec(800, 0, 0, say("The other fans go on. Mend it, then give Reset.")),
    Alarm.DAMPER_FAULT: AlarmSpec(
        800, 10, 10, say("The fan alone regulates the air. Check the actuator and its linkage, then give Reset.")
    ),
    Alarm.EXHAUST_TOO_HOT: AlarmSpec(
        700, 30, 60, say("Check the duct and the air supply. The fan is not raised, since that could quench the load.")
    ),
    Alarm.LINK_DOWN: AlarmSpec(800, 3, 3, say("Check the device's power, its cable and its address.")),
    Alarm.UNGUARDED_LOAD: AlarmSpec(
        500, 15, 15, say("Hot metal stands in the chamber with no batch running. Give Start.")
    ),
    Alarm.LOAD_CHANGED: AlarmSpec(
        900,
        0,
        0,
        say("The chamber holds hot metal that was not declared. Give Abort and Reset, then Start with the true load."),
    ),
    Alarm.CHAMBER_DRIFTED: AlarmSpec(
        200,
        600,
        1800,
        say("Control allows for it. If it is slower, check filters and belts. If faster, dampers and doors."),
    ),
    Alarm.SURVEY_MISMATCH: AlarmSpec(
        600, 0, 1800, say("Ingots with no probe are unproven. Check the load and the probes' places, or survey again.")
    ),
    Alarm.DRIVE_FAULT: AlarmSpec(800, 0, 0, say("Read the cause on the drive and remove it, then give Reset.")),
    Alarm.OUTPUT_FAULT: AlarmSpec(
        900,
        0,
        0,
        say("The fan may not follow. Check the output's address and type, and that the device allows writing."),
    ),
    Alarm.FOREIGN_WRITER: AlarmSpec(
        900, 0, 60, say("Something else commands the fan. Find the other master and stop it.")
    ),
    Alarm.CHECKPOINT_LOST: AlarmSpec(
        700, 0, 0, say("The load is being cooled as a new batch. Check that its sizes and recipe are the right ones.")
    ),
    Alarm.HELPER_DOWN: AlarmSpec(500, 15, 15, say("Control goes on. Read the service's log for the cause.")),
    Alarm.JOURNAL_FAULT: AlarmSpec(
        700, 0, 10, say("Control goes on, but records are at risk. Free disk space, or check the disk.")
    ),
    Alarm.RECORDS_PRUNED: AlarmSpec(
        600, 0, 0, say("Restore the database link, or raise the journal's retention before more is lost.")
    ),
    Alarm.DATABASE_FAULT: AlarmSpec(
        400, 0, 0, say("The journal keeps the records. Check the InfluxDB server, its address and the credentials.")
    ),
    Alarm.POINTS_REJECTED: AlarmSpec(
        400, 0, 0, say("The points are set aside. Look for a field type conflict or a retention policy in InfluxDB.")
    ),
    Alarm.REPORT_FAULT: AlarmSpec(300, 0, 0, say("Check the disk, then write the report with `ingotcool report`.")),
    Alarm.RECORDS_DAMAGED: AlarmSpec(
        600, 0, 0, say("Part of the journal cannot be read. Make a backup, and check the disk.")
    ),
    Alarm.NOTIFICATION_FAULT: AlarmSpec(
        300, 0, 0, say("Control goes on. Check the mail server or webhook, and its address.")
    ),
    Alarm.MEMORY_FAULT: AlarmSpec(
        300, 0, 0, say("Control goes on with wider margins. Check the disk. `ingotcool memory --rebuild` learns anew.")
    ),
}

PROBE_ALARMS = (Alarm.ALL_PROBES_LOST, Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT)
NEVER_SHELVED = frozenset({Alarm.RATE_OVER_LIMIT, Alarm.INTERLOCK})
LONGEST_SHELVING_S = 8 * 3600.0  # one shift

# An alarm that is raised while one of these is active counts as its consequence.
_OF_THE_FAN = (Alarm.DRIVE_FAULT, Alarm.OUTPUT_FAULT, Alarm.FOREIGN_WRITER)
FIRST_CAUSES = {
    Alarm.OUTPUT_FAULT: (Alarm.LINK_DOWN,),
    Alarm.FAN_NOT_FOLLOWING: _OF_THE_FAN,
    Alarm.FAN_FAILED: (*_OF_THE_FAN, Alarm.LINK_DOWN),
    Alarm.DAMPER_FAULT: (Alarm.OUTPUT_FAULT, Alarm.FOREIGN_WRITER),
    Alarm.RATE_UNDER_MINIMUM: (Alarm.INTERLOCK, *_OF_THE_FAN, Alarm.FAN_NOT_FOLLOWING, Alarm.FAN_FAILED),
    Alarm.RECORDS_PRUNED: (Alarm.DATABASE_FAULT,),
    Alarm.REPORT_FAULT: (Alarm.JOURNAL_FAULT,),
}

# These causes take time to show. After a restart, or once they can be seen again, they stay unknown for so long.
SHOWS_WITHIN_S = {
    Alarm.FAN_NOT_FOLLOWING: 60.0,
    Alarm.FAN_FAILED: 120.0,
    Alarm.DAMPER_FAULT: 120.0,
    Alarm.DRIVE_FAULT: 60.0,
    Alarm.OUTPUT_FAULT: 15.0,
    Alarm.FOREIGN_WRITER: 15.0,
    Alarm.HELPER_DOWN: 15.0,
    Alarm.DATABASE_FAULT: 150.0,
    Alarm.REPORT_FAULT: 60.0,
    Alarm.NOTIFICATION_FAULT: 60.0,
}
