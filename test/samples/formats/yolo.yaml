nc: 4
names: [solid-line, dashed-line, crosswalk, lane]
