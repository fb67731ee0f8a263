exchanges:
  alpha:
    echo_control: true
    credit_switch: {access_code: "161"}
    sccp:
      subsystems: [{ssn: 8}]
      translations:
        - prefix: "161"
          translation_type: 249
          nature: national
          to: {node: scp, ssn: 253, route_on_ssn: true}
  beta:
    echo_control: true
    lines: [{number: "2001"}, {number: "2002", answer: manual}, {number: "2009", uni: "4.0"}]
  scp:
    sccp:
      subsystems: [{ssn: 8}]
    control_point:
      switches: ["pc=100,ssn=253"]
  tokyo:
    profile: ntt
    sccp: {subsystems: [{ssn: 8}]}

trunks:
  - {between: [alpha, beta], cells: true}
  - {between: [scp, alpha], signalling_only: true}
