<?xml version="1.0" encoding="utf-8"?>
<annotations>
  <version>1.1</version>
  <meta>
    <task>
      <id></id>
      <name>default</name>
      <size>2</size>
      <mode>annotation</mode>
      <overlap></overlap>
      <start_frame>0</start_frame>
      <stop_frame>2</stop_frame>
      <frame_filter></frame_filter>
      <z_order>True</z_order>
      <labels>
        <label>
          <name>lane</name>
          <attributes>
          </attributes>
        </label>
        <label>
          <name>stop line</name>
          <attributes>
          </attributes>
        </label>
        <label>
          <name>ignore</name>
          <attributes>
          </attributes>
        </label>
      </labels>
    </task>
  </meta>
  <image id="0" name="straight.jpg" width="480" height="270">
    <polyline label="lane" occluded="0" outside="0" keyframe="0" points="88.60,230.20;116.10,210.20;139.80,193.00;159.70,178.50;176.10,166.60;189.40,157.00;200.10,149.20;208.60,143.10;215.40,138.20;220.70,134.30" z_order="0">
    </polyline>
    <mask label="lane" occluded="0" outside="0" keyframe="0" rle="64577, 3, 478, 4, 477, 4, 478, 4, 477, 4, 477, 5, 477, 4, 477, 4, 477, 5, 477, 4, 477, 5, 477, 4, 477, 5, 476, 5, 477, 5, 476, 5, 476, 6, 475, 6, 476, 5, 476, 6, 475, 6, 475, 6, 476, 6, 475, 6, 475, 7, 474, 7, 475, 6, 475, 7, 474, 7, 474, 8, 473, 8, 474, 7, 474, 8, 473, 8, 473, 9, 473, 8, 473, 9, 472, 9, 473, 9, 472, 9, 472, 10, 472, 9, 472, 10, 471, 10, 472, 10, 471, 10, 471, 11, 471, 10, 471, 11, 470, 11, 471, 11, 470, 11, 470, 12, 470, 11, 470, 12, 469, 12, 470, 12, 469, 12, 469, 13, 469, 12, 469, 13, 468, 13, 469, 13, 468, 13, 468, 14, 468, 13, 468, 14, 467, 14, 468, 13, 468, 14, 467, 14, 467, 15, 467, 14, 467, 15, 466, 15, 467, 15, 466, 15, 466, 16, 465, 16, 466, 15, 466, 16, 465, 16, 466, 16, 465, 16, 465, 16, 466, 16, 465, 16, 465, 17, 464, 17, 465, 16, 465, 17, 464, 17, 465, 17, 464, 17, 464, 17, 465, 17, 464, 17, 18801" left="0" top="0" width="480" height="270" z_order="0">
    </mask>
    <polyline label="stop line" occluded="0" outside="0" keyframe="0" points="246.40,165.60;232.60,165.60" z_order="0">
    </polyline>
    <box label="ignore" occluded="0" outside="0" keyframe="0" xtl="0.00" ytl="130.00" xbr="60.00" ybr="200.00" z_order="0">
    </box>
  </image>
  <image id="1" name="bend.jpg" width="480" height="270">
    <polyline label="lane" occluded="0" outside="0" keyframe="0" points="93.30,228.90;121.90,209.00;147.00,191.90;168.80,177.60;187.80,165.80;204.60,156.30;219.70,148.60;234.10,142.50;248.40,137.70;263.60,133.90" z_order="0">
    </polyline>
    <polygon label="lane" occluded="0" outside="0" keyframe="0" points="403.20,230.60;375.40,210.50;352.00,193.30;333.00,178.80;318.30,166.80;307.60,157.10;300.80,149.20;297.70,143.00;298.10,138.10;302.40,134.30;300.30,134.30;295.40,138.10;294.20,143.00;296.40,149.20;302.00,157.00;311.10,166.80;324.00,178.80;340.90,193.30;361.80,210.70;386.80,230.90" z_order="0">
    </polygon>
    <polyline label="stop line" occluded="0" outside="0" keyframe="0" points="257.90,165.40;244.10,165.30" z_order="0">
    </polyline>
    <box label="ignore" occluded="0" outside="0" keyframe="0" xtl="0.00" ytl="130.00" xbr="60.00" ybr="200.00" z_order="0">
    </box>
  </image>
</annotations>