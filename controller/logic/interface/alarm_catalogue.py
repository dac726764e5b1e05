"""Every alarm, how urgent it is, and what to do about it."""

from dataclasses import dataclass
from enum import StrEnum


class Alarm(StrEnum):
    INTERLOCK = "Interlock"
    RATE_OVER_LIMIT = "RateOverLimit"
    RATE_UNDER_MINIMUM = "RateUnderMinimum"
    ALL_PROBES_LOST = "AllProbesLost"
    PROBE_FAULT = "ProbeFault"
    AIR_PROBE_FAULT = "AirProbeFault"
    FAN_NOT_FOLLOWING = "FanNotFollowing"
    FAN_TOO_WEAK = "FanTooWeak"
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
    Alarm.INTERLOCK: AlarmSpec(900, 0, 0, "Remove the cause, then give Reset and Resume."),
    Alarm.RATE_OVER_LIMIT: AlarmSpec(
        1000, 20, 120, "Close doors and dampers, or lower fan.min_percent. Hold the load for inspection."
    ),
    Alarm.RATE_UNDER_MINIMUM: AlarmSpec(
        700,
        300,
        120,
        "Check the fan. Load fewer ingots, or ingots of one size. Hold the load for inspection.",
    ),
    Alarm.ALL_PROBES_LOST: AlarmSpec(
        900, 0, 0, "The fan stays at its safe speed. Check the thermocouples and their module."
    ),
    Alarm.PROBE_FAULT: AlarmSpec(
        600, 15, 0, "Its ingot's temperature is now estimated. Check the probe: it counts again once it reads well."
    ),
    Alarm.AIR_PROBE_FAULT: AlarmSpec(
        500, 10, 30, "Check the probe. Without the inlet probe the load cools with a wider margin."
    ),
    Alarm.FAN_NOT_FOLLOWING: AlarmSpec(
        800,
        45,
        30,
        "Check the drive: remote mode, its own speed limits, its watchdog and the feedback signal.",
    ),
    Alarm.FAN_TOO_WEAK: AlarmSpec(
        200,
        300,
        600,
        "The load is safe but slow, and the time left allows for it. Check filters and dampers.",
    ),
    Alarm.LEAST_AIR_TOO_FAST: AlarmSpec(
        500,
        0,
        30,
        "The fan rests until the load can bear it, which costs time. `ingotcool check` says what would mend it.",
    ),
    Alarm.FAN_FAILED: AlarmSpec(800, 0, 0, "The other fans go on. Mend it, then give Reset."),
    Alarm.DAMPER_FAULT: AlarmSpec(
        800, 10, 10, "The fan alone regulates the air. Check the actuator and its linkage, then give Reset."
    ),
    Alarm.EXHAUST_TOO_HOT: AlarmSpec(
        700,
        30,
        60,
        "Check the duct and the air supply. The fan is not raised, since that could quench the load.",
    ),
    Alarm.LINK_DOWN: AlarmSpec(800, 3, 3, "Check the device's power, its cable and its address."),
    Alarm.UNGUARDED_LOAD: AlarmSpec(500, 15, 15, "Hot metal stands in the chamber with no batch running. Give Start."),
    Alarm.LOAD_CHANGED: AlarmSpec(
        900,
        0,
        0,
        "The chamber holds hot metal that was not declared. Give Abort and Reset, then Start with the true load.",
    ),
    Alarm.CHAMBER_DRIFTED: AlarmSpec(
        200,
        600,
        1800,
        "Control allows for it. If it is slower, check filters and belts. If faster, dampers and doors.",
    ),
    Alarm.SURVEY_MISMATCH: AlarmSpec(
        600, 0, 1800, "Ingots with no probe are unproven. Check the load and the probes' places, or survey again."
    ),
    Alarm.DRIVE_FAULT: AlarmSpec(800, 0, 0, "Read the cause on the drive and remove it, then give Reset."),
    Alarm.OUTPUT_FAULT: AlarmSpec(
        900, 0, 0, "The fan may not follow. Check the output's address and type, and that the device allows writing."
    ),
    Alarm.FOREIGN_WRITER: AlarmSpec(900, 0, 60, "Something else commands the fan. Find the other master and stop it."),
    Alarm.CHECKPOINT_LOST: AlarmSpec(
        700,
        0,
        0,
        "The load is being cooled as a new batch. Check that its sizes and recipe are the right ones.",
    ),
    Alarm.HELPER_DOWN: AlarmSpec(500, 15, 15, "Control goes on. Read the service's log for the cause."),
    Alarm.JOURNAL_FAULT: AlarmSpec(
        700, 0, 10, "Control goes on, but records are at risk. Free disk space, or check the disk."
    ),
    Alarm.RECORDS_PRUNED: AlarmSpec(
        600, 0, 0, "Restore the database link, or raise the journal's retention before more is lost."
    ),
    Alarm.DATABASE_FAULT: AlarmSpec(
        400,
        0,
        0,
        "The journal keeps the records. Check the InfluxDB server, its address and the credentials.",
    ),
    Alarm.POINTS_REJECTED: AlarmSpec(
        400,
        0,
        0,
        "The points are set aside. Look for a field type conflict or a retention policy in InfluxDB.",
    ),
    Alarm.REPORT_FAULT: AlarmSpec(300, 0, 0, "Check the disk, then write the report with `ingotcool report`."),
    Alarm.RECORDS_DAMAGED: AlarmSpec(
        600, 0, 0, "Part of the journal cannot be read. Make a backup, and check the disk."
    ),
    Alarm.NOTIFICATION_FAULT: AlarmSpec(
        300, 0, 0, "Control goes on. Check the mail server or webhook, and its address."
    ),
    Alarm.MEMORY_FAULT: AlarmSpec(
        300, 0, 0, "Control goes on with wider margins. Check the disk. `ingotcool memory --rebuild` learns anew."
    ),
}

NEVER_SHELVED = frozenset({Alarm.RATE_OVER_LIMIT, Alarm.INTERLOCK})
LONGEST_SHELVING_S = 8 * 3600.0  # one shift
