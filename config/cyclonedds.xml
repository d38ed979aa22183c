<?xml version="1.0" encoding="UTF-8"?>
<!-- Cyclone DDS sends an image as a burst of datagrams, which overflows its default receive buffer.
     Linux grants the larger one only after `sysctl -w net.core.rmem_max=16777216`.
     This asks for it with `max`: with `min`, no node would start where it is not granted. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <Internal>
      <SocketReceiveBufferSize max="16MB"/>
    </Internal>
  </Domain>
</CycloneDDS>
