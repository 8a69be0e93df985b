"""Invented files in the layouts that loggers use. Each holds one probe: 25, 30.5 and 185 °C, 10 s apart."""
# ruff: noqa: RUF001 (Cyrillic and full-width letters are meant)

import pytest

EXPORTS = {
    "recorder with channel settings, a units row and a column of milliseconds": """\
Vendor,Acme
Model,R-840
Sampling,10s
Start time,2024-05-17,09:00:00
AMP settings
CH,Signal name,Input,Range,Filter,Span
CH1,"CH 1",TEMP,TC_K,Off,2000.0,0.0,[degC]
CH2,"CH 2",DC,5V,Off,5.0,-5.0,[V]
Data
Number,Date&Time,ms,CH1,CH2,Alarm1-10,AlarmOut
NO.,Time,ms,degC,V,A1234567890,A1234
1,2024/05/17 09:00:00,0,+ 25.0,+ 4.101,LLLLLLLLLL,LLLL
2,2024/05/17 09:00:10,0,+ 30.5,+ 4.100,LLLLLLLLLL,LLLL
3,2024/05/17 09:00:20,0,+ 185.0,+ 0.020,LLLLLLLLLL,LLLL
""",
    "recorder whose header rows each start with a label": """\
"File name","RUN0001.CSV","V 1.20"
"Title comment",""
"Trigger Time","'24-05-17 09:00:00"
"Ch","CH-1","CH-2"
"Mode","Tc","Voltage"
"Range","2000C","10V"
"Comment","",""
"Scaling","Off","Off"
"Ratio"," 1.00000E+00"," 1.00000E+00"
"Offset"," 0.00000E+00"," 0.00000E+00"
"Time","CH-1[C]","CH-2[V]","Event",
0.000000000E+00, 2.50000E+01, 4.10000E+00,0,
1.000000000E+01, 3.05000E+01, 4.10000E+00,0,
2.000000000E+01, 1.85000E+02, 2.00000E-02,0,
""",
    "recorder with units above the names": """\
"Ch.","","","CH001","CH002"
"Tag","","","Can","Tab"
"Unit","","","°C","V"
"Date","Time","sec","",""
2024/05/17,09:00:00,0.000,25.0,4.1
2024/05/17,09:00:10,0.000,30.5,4.1
2024/05/17,09:00:20,0.000,185.0,0.1
""",
    "station with four header rows, in Fahrenheit": """\
"TABLE","Yard","X300","1021","os 11","rig.prg","5521","Fast"
"TIMESTAMP","RECORD","Batt_V","TC_Avg(1)"
"TS","RN","Volts","Deg F"
"","","Min","Avg"
"2024-05-17 09:00:00",0,12.6,77
"2024-05-17 09:00:10",1,12.6,86.9
"2024-05-17 09:00:20",2,12.6,365
""",
    "pocket logger with a title, a zone in the heading and event rows": """\
"Plot Title: rack 4"
"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1001, SEN S/N: 1001)","Host Connected (LGR S/N: 1001)"
1,05/17/24 11:59:50 AM,77.000,
2,05/17/24 12:00:00 PM,86.900,
3,05/17/24 12:00:10 PM,365.000,
4,05/17/24 12:00:14 PM,,Logged
""",
    "USB stick with its serial number on the first row only": """\
Shed,Time,Celsius(°C),High Alarm,Low Alarm,Serial Number
1,2024-05-17 09:00:00,25.0,60.0,0.0,010203040
2,2024-05-17 09:00:10,30.5,60.0,0.0
3,2024-05-17 09:00:20,185.0,60.0,0.0
""",
    "card logger with a unit after each value": """\
Place\tDate\tTime\tValue\tUnit\tValue\tUnit
1\t2024/05/17\t09:00:00\t0025.0\tDEGREE C\t0045.1\t%RH
2\t2024/05/17\t09:00:10\t0030.5\tDEGREE C\t0045.0\t%RH
3\t2024/05/17\t09:00:20\t0185.0\tDEGREE C\t0044.2\t%RH
""",
    "card logger that names the probe in the unit": """\
MN/AT,date,time,int,1ch,type,unit
AT,2024-05-17,09:00:00,10s,25.0,K,C
AT,2024-05-17,09:00:10,10s,30.5,K,C
AT,2024-05-17,09:00:20,10s,185.0,K,C
""",
    "hand thermometer with units in the cells and a summary below": """\
Reading,Sample,Start Time,Duration
1,25.0 °C,5/17/2024 9:00:00 AM,0:00:10.0
2,30.5 °C,5/17/2024 9:00:10 AM,0:00:10.0
3,185.0 °C,5/17/2024 9:00:20 AM,0:00:10.0

Maximum,185.0 °C
Average,80.2 °C
""",
    "scanner with a time for each channel": """\
Sweep,101 (Time stamp),101 (°C),102 (Time stamp),102 (VDC)
1,2024-05-17 09:00:00.000,+2.50000000E+01,2024-05-17 09:00:00.043,+4.10000000E+00
2,2024-05-17 09:00:10.000,+3.05000000E+01,2024-05-17 09:00:10.043,+4.10000000E+00
3,2024-05-17 09:00:20.000,+1.85000000E+02,2024-05-17 09:00:20.044,+2.00000000E-02
""",
    "cycler with step and total durations": """\
DataPoint,Cycle Index,Step Type,Time,Total Time,Current(mA),Voltage(V),Capacity(mAh),Date,T1(℃)
1,1,Rest,00:00:00,00:00:00,0,4.1,0,2024-05-17 09:00:00,25.0
2,1,Rest,00:00:10,00:00:10,0,4.1,0,2024-05-17 09:00:10,30.5
3,1,CC DChg,00:00:00,00:00:20,-2500,3.9,0.1,2024-05-17 09:00:20,185.0
""",
    "cycler that counts days": """\
Rec#\tCyc#\tStep\tTestTime\tStepTime\tAmps\tVolts\tState\tAux #1\t Units
1\t0\t1\t  0d 23:59:50.00\t  0d 00:00:00.00\t0.0\t4.1\tR\t25.0\tC
2\t0\t1\t  1d 00:00:00.00\t  0d 00:00:10.00\t0.0\t4.1\tR\t30.5\tC
3\t0\t2\t  1d 00:00:10.00\t  0d 00:00:00.00\t2.5\t4.0\tD\t185.0\tC
""",
    "potentiostat with units after a slash and decimal commas": """\
LAB ASCII FILE
Nb header lines : 6

Electrode surface area : 0,001 cm²
Ns                  0                   1
mode\tox/red\ttime/s\tEcell/V\t<I>/mA\t(Q-Qo)/mA.h\tQ charge/C\tTemperature/°C\t
3\t0\t0,000000E+000\t4,1000E+000\t0,0000E+000\t0,0\t0,0\t2,5000000E+001
3\t0\t1,000000E+001\t4,1000E+000\t0,0000E+000\t0,0\t0,0\t3,0500000E+001
1\t1\t2,000000E+001\t3,9000E+000\t2,5000E+003\t0,1\t0,4\t1,8500000E+002
""",
    "cycler with comment marks, in hours": """\
~Result file
~Start of test: 17.05.2024 09:00:00
~
~Time[h] DataSet t-Set[h] Line Command U[V] I[A] Ah[Ah] T1[°C]
0 1 0 2 Pause 4.1 0 0 25
0.00277777778 2 0.00277777778 2 Pause 4.1 0 0 30.5
0.00555555556 3 0 3 Charge 4.2 1 0.001 185
""",
    "calorimeter with a set point and a rate": """\
Time (min),Set Temp (°C),Sample Temp (°C),dT/dt (°C/min),Pressure (bar),Mode
0.0,50,25.0,0.00,1.0,Heat
0.16666667,50,30.5,33.0,1.0,Seek
0.33333333,55,185.0,927,4.2,Exo
""",
    "simulation with units above the names, in kelvin": """\
s,K,kW/m2
Time,"TC wall","flux"
 0.0000000E+000, 2.9815000E+002, 0.0000000E+000
 1.0000000E+001, 3.0365000E+002, 1.2000000E+000
 2.0000000E+001, 4.5815000E+002, 9.0000000E+000
""",
    "simulation in aligned columns": """\
% Model:              can.mph
% Date:               May 17 2024, 09:00
% Time (s)            Temperature (degC)
0                     25
10                    30.5
20                    185
""",
    "array saved from a script": """\
# run 4, heater at 40 W
# time_s temp_c
0.000000e+00 2.500000e+01
1.000000e+01 3.050000e+01
2.000000e+01 1.850000e+02
""",
    "data frame with its index": """\
,timestamp,temperature
0,2024-05-17 09:00:00+02:00,25.0
1,2024-05-17 09:00:10+02:00,30.5
2,2024-05-17 09:00:20+02:00,185.0
""",
    "sketch that restarts its banner": """\
Initializing SD card...
card initialized.
millis,tempC
0,25.00
10000,30.50
SD write retry
20000,185.00
""",
    "serial monitor with labelled values": """\
09:00:00.000 -> Thermocouple test
09:00:00.000 -> Temp: 25.00 C, Hum: 40
09:00:10.000 -> Temp: 30.50 C, Hum: 40
09:00:20.000 -> Temp: 185.00 C, Hum: 39
""",
    "dashboard download with a delimiter hint, newest first": """\
sep=;
"Time";"cell 1"
2024-05-17 09:00:20;185 °C
2024-05-17 09:00:10;30.5 °C
2024-05-17 09:00:00;25 °C
""",
    "database query in nanoseconds": """\
name,time,host,temperature_c
reading,1715936400000000000,pi,25
reading,1715936410000000000,pi,30.5
reading,1715936420000000000,pi,185
""",
    "controller with process and set values": """\
Date;Time;PV (°C);SV (°C);Output (%)
17.05.2024;23:59:50;25,0;200,0;100
18.05.2024;00:00:00;30,5;200,0;100
18.05.2024;00:00:10;185,0;200,0;62,5
""",
    "German, with a row of units": """\
Messstelle;Prüfstand 2
Zeit;Zelltemperatur;Spannung
[s];[°C];[mV]
0;25,0;4.100
10;30,5;4.098
20;185,0;20
""",
    "French": "Temps (s);Température (°C)\n0;25,0\n10;30,5\n20;185,0\n",
    "Russian, with Cyrillic units": "Время, с;Т1, °С;Напряжение, В\n0;25,0;4,1\n10;30,5;4,1\n20;185,0;0\n",
    "Ukrainian": "Час, хв;Температура, °C\n0;25,0\n0,16666667;30,5\n0,33333333;185,0\n",
    "Chinese, with full-width brackets": "序号,时间（秒）,温度（℃）\n1,0,25.0\n2,10,30.5\n3,20,185.0\n",
    "date and time in six columns": """\
Year,Month,Day,Hour,Minute,Second,Temp (C)
2023,12,31,23,59,50,25.0
2024,1,1,0,0,0,30.5
2024,1,1,0,0,10,185.0
""",
    "day of the year": "Year,Day,Hour,Minute,Second,T_can\n2024,99,23,59,50,25\n2024,100,0,0,0,30.5\n"
    "2024,100,0,0,10,185\n",
    "date on the first row only": """\
Date,Time,Temp (°C) [Raw]
17.05.2024,23:59:50,25
,00:00:00,30.5
,00:00:10,185
""",
    "groups in merged cells above the names": """\
,Temperature (°F),Pressure (kPa)
Time (s),Can,Vessel
0,77,101
10,86.9,101
20,365,140
""",
    "table in bars": """\
| time (s) | T (°C) |
|----------|--------|
| 0        | 25.0   |
| 10       | 30.5   |
| 20       | 185.0  |
""",
    "header repeated on each page": """\
Time (s),Temp (C)
0,25.0
Page 2
Time (s),Temp (C)
10,30.5
20,185.0
""",
    "statistics above the record": """\
Channel,Min,Max,Mean
T1,25.0,185.0,80.2
V1,0.1,4.1,2.8

Elapsed (hh:mm:ss),T1 (°C),V1 (V)
00:00:00,25.0,4.1
00:00:10,30.5,4.1
00:00:20,185.0,0.1
""",
    "unit in the preamble": """\
Logger: TL-4
Temperature unit: Fahrenheit
Time (s),Probe 1,Probe temp
0,1,77
10,1,86.9
20,1,365
""",
    "channels whose only unit is in the preamble": """\
Logger,TL-4
Units,°F
Time (s),Ch1
0,77
10,86.9
20,365
""",
    "every line quoted whole by a spreadsheet": '"time_s,temp_c"\n"0,25.0"\n"10,30.5"\n"20,185.0"\n',
    "time of day in a column without a name": ',"Channel 1 Ave. (C)"\n"00:00:00","25"\n"00:00:10","30.5"\n'
    '"00:00:20","185"\n',
    "tenths of a degree": "time (s),T1 (0.1°C)\n0,250\n10,305\n20,1850\n",
    "thousandths of a degree": "time (s),temp (m°C)\n0,25000\n10,30500\n20,185000\n",
    "device named on every row": """\
Sensor,Time (s),Temp (C)
rack,0,25
rack,10,30.5
rack,20,185
""",
}


@pytest.mark.parametrize("layout", EXPORTS)
def test_layout_gives_the_probe_and_nothing_else_as_a_cell(read, layout):
    log = read(EXPORTS[layout])
    assert log.time_s - log.time_s[0] == pytest.approx([0, 10, 20], abs=1e-3)
    (cell,) = log.cells
    assert cell.surface[0].values == pytest.approx([25, 30.5, 185])


def test_a_second_header_block_and_unnamed_channels_need_only_the_column(read, refusal):
    text = (
        "Measurement\t\nSeparator\tTab\n***End_of_Header***\n\nChannels\t2\t\nSamples\t1\t1\n"
        "Date\t2024/05/17\t2024/05/17\nX0\t0.0E+0\t0.0E+0\n***End_of_Header***\n"
        "X_Value\tUntitled\tUntitled 1\tComment\n0.0\t4.1\t25.0\n1.0\t4.1\t30.5\n"
    )
    assert refusal(text) == (
        "no column is named as a temperature among 'Untitled', 'Untitled 1'; say which with --surface"
    )
    assert read(text, surface=("Untitled 1",)).cells[0].surface[0].values.tolist() == [25, 30.5]
